// A node's ZeroMQ links: one PULL socket that it listens on, and a PUSH socket to each peer.
#pragma once

#include <atomic>
#include <map>
#include <zmq.hpp>

#include "actors/live/event_loop.hpp"
#include "actors/live/posix.hpp"
#include "actors/ports.hpp"

namespace nadcast {

class Links {
 public:
  using OnPacket = std::function<void(std::string_view to, Packet packet)>;

  Links(EventLoop& loop, FileDescriptor listener, OnPacket on_packet);

  // Keeps a connection to the node for good, and reconnects when it breaks.
  void connect(const NodeConfig& peer);

  // False if the actor's node is not connected, or has too much waiting for it already.
  bool send(const std::string& to, Packet packet);

 private:
  struct Peer {
    zmq::socket_t socket;

    // ZeroMQ's own limit counts messages. Its I/O thread subtracts what it has sent.
    std::shared_ptr<std::atomic<size_t>> queued_bytes;
  };

  void receive();
  void dispatch(const zmq::message_t& envelope, Bytes payload);

  EventLoop& loop_;
  OnPacket on_packet_;
  zmq::context_t context_;
  zmq::socket_t inbox_;
  ReadWatch inbox_watch_;
  std::map<std::string, std::shared_ptr<Peer>> peer_of_actor_;
};

}  // namespace nadcast
