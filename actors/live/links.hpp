// A node's ZeroMQ links: one PULL socket that it listens on, and a PUSH socket to each peer.
#pragma once

#include <atomic>
#include <map>

#include "actors/live/link_door.hpp"
#include "actors/live/posix.hpp"
#include "actors/live/sparse_log.hpp"
#include "actors/ports.hpp"
#include "config/config.hpp"

namespace nadcast {

inline constexpr size_t kMaxEnvelopeBytes = 64 * kMiB;
inline constexpr size_t kMaxLinkQueueBytes = 64 * kMiB;
inline constexpr int kMaxLinkQueueMessages = 10'000;

// Both connections, and an event descriptor each for the socket and the two ends of its watch.
inline constexpr size_t kDescriptorsPerLink = 5;

class Links {
 public:
  using OnPacket = std::function<void(std::string_view to, Packet packet)>;

  Links(EventLoop& loop, const Config& config, const NodeConfig& self, std::string secret,
        FileDescriptor listener, const SparseLog::Write& log, OnPacket on_packet);

  // Keeps a connection to the node, and reconnects when it breaks. A call for a node that has
  // changed its address moves the connection.
  void connect(const NodeConfig& peer);
  // Moves the connections of nodes that have changed, and ends those of nodes that have gone.
  void follow(std::shared_ptr<const Topology> topology);

  // False if the actor's node is not connected, or has too much waiting for it already. The first
  // message for a node of another cluster has it connected.
  bool send(const std::string& to, Packet packet);

 private:
  struct Peer {
    NodeConfig node;
    std::string address;  // Numeric. Empty until its name has been looked up.
    zmq::socket_t socket;
    std::unique_ptr<HandshakeWatch> handshakes;
    bool was_refused = false;
    uint64_t moves = 0;  // What was begun for an earlier address ends when it sees this change.

    // ZeroMQ's own limit counts messages. Its I/O thread subtracts what it has sent.
    std::shared_ptr<std::atomic<size_t>> queued_bytes = std::make_shared<std::atomic<size_t>>(0);
  };

  static void hang_up(Peer& peer);
  static Task until_it_moves(Peer& peer, Task task);
  void look_up(Peer& peer);
  void watch_address(Peer& peer);
  void dial(Peer& peer);
  void receive();
  void dispatch(const zmq::message_t& envelope, Bytes payload);

  EventLoop& loop_;
  const Config& config_;
  std::string secret_;
  SparseLog refused_callers_;
  SparseLog refused_calls_;
  SparseLog dropped_;
  OnPacket on_packet_;
  zmq::context_t context_;
  zmq::socket_t inbox_;
  Door door_;
  ReadWatch inbox_watch_;
  std::shared_ptr<const Topology> topology_;
  std::map<std::string, Peer> peers_;  // By node. None is ever erased, as tasks refer to them.
  std::map<std::string, Peer*> peer_of_actor_;
};

}  // namespace nadcast
