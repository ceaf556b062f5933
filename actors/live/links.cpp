#include "actors/live/links.hpp"

#include <fmt/core.h>

#include <thread>

#include "actors/faults/fault_message.hpp"
#include "actors/live/handover.hpp"

namespace nadcast {
namespace {

constexpr Duration kRedialAfter = 1s;
constexpr Duration kLookUpAfter = 1s;
constexpr int kConnectTimeoutMs = 2000;
constexpr int kUnacknowledgedMs = 5000;
constexpr size_t kMaxFrameOverhead = 64;  // What CURVE adds, rounded up.
constexpr int kMaxReceivedMessages = 256;
constexpr size_t kMostJoiners = 1000;  // That a node can link to before it has to restart.

// Lends the bytes to ZeroMQ, which gives them back once they have left.
zmq::message_t lend(Bytes bytes, std::shared_ptr<std::atomic<size_t>> queued_bytes) {
  struct Loan {
    Bytes bytes;
    std::shared_ptr<std::atomic<size_t>> queued_bytes;
  };
  *queued_bytes += bytes.size();
  auto* loan = new Loan{std::move(bytes), std::move(queued_bytes)};
  const auto give_back = [](void* /*data*/, void* hint) {
    note_taken_over(hint);
    const std::unique_ptr<Loan> ended(static_cast<Loan*>(hint));
    *ended->queued_bytes -= ended->bytes.size();
  };
  zmq::message_t frame(const_cast<uint8_t*>(loan->bytes.data()), loan->bytes.size(), give_back,
                       loan);
  note_handed_over(loan);
  return frame;
}

Bytes borrow(zmq::message_t frame) {
  const auto owner = std::make_shared<zmq::message_t>(std::move(frame));
  return {owner, {owner->data<uint8_t>(), owner->size()}};
}

zmq::context_t context_for(const Config& config) {
  const auto sockets = static_cast<int>(kDescriptorsPerLink * (config.nodes.size() + kMostJoiners));
  return zmq::context_t(1, ZMQ_MAX_SOCKETS_DFLT + sockets);
}

}  // namespace

Links::Links(EventLoop& loop, const Config& config, const NodeConfig& self, std::string secret,
             FileDescriptor listener, const SparseLog::Write& log, OnPacket on_packet)
    : loop_(loop),
      config_(config),
      secret_(std::move(secret)),
      refused_callers_(log),
      refused_calls_(log),
      dropped_(log),
      on_packet_(std::move(on_packet)),
      context_(context_for(config)),
      inbox_(context_, zmq::socket_type::pull),
      door_(loop, context_, inbox_, config, self, secret_,
            [this](const std::string& why) { refused_callers_.note(why); }),
      inbox_watch_(loop, inbox_.get(zmq::sockopt::fd)),
      topology_(std::make_shared<const Topology>(config)) {
  inbox_.set(zmq::sockopt::linger, 0);
  inbox_.set(zmq::sockopt::maxmsgsize, int64_t{kMaxEnvelopeBytes + kMaxFrameOverhead});
  inbox_.set(zmq::sockopt::rcvhwm, kMaxReceivedMessages);
  inbox_.set(zmq::sockopt::tcp_keepalive, 1);
  inbox_.set(zmq::sockopt::use_fd, listener.release());
  inbox_.bind("tcp://*:0");  // With use_fd, the address only selects the transport.
  loop_.post([this] { receive(); });
}

void Links::connect(const NodeConfig& peer) {
  Peer& link = peers_[peer.name];
  const bool stays = peer_of_actor_.contains(host_of(peer)) && link.node.control == peer.control;
  link.node = peer;
  for (const std::string& actor : peer.actors()) peer_of_actor_[actor] = &link;
  peer_of_actor_[host_of(peer)] = &link;
  if (stays) return;
  hang_up(link);
  if (!is_numeric(peer.control.host)) return look_up(link);
  link.address = peer.control.host;
  dial(link);
}

void Links::follow(std::shared_ptr<const Topology> topology) {
  topology_ = std::move(topology);
  for (auto& [name, peer] : peers_) {
    if (!peer_of_actor_.contains(host_of(peer.node))) continue;
    if (const NodeConfig* node = topology_->find_node(name)) {
      connect(*node);
      continue;
    }
    hang_up(peer);
    std::erase_if(peer_of_actor_,
                  [gone = &peer](const auto& entry) { return entry.second == gone; });
  }
}

void Links::hang_up(Peer& peer) {
  ++peer.moves;
  peer.handshakes.reset();
  peer.socket.close();
  peer.address.clear();
}

Task Links::until_it_moves(Peer& peer, Task task) {
  return [&peer, moves = peer.moves, task = std::move(task)] {
    if (peer.moves == moves) task();
  };
}

// On a thread of its own. ZeroMQ would ask on the one that carries every link, and a name that is
// gone, like a stopped container's, can take seconds to fail.
void Links::look_up(Peer& peer) {
  const auto address = std::make_shared<std::string>();
  const Task use = until_it_moves(peer, [this, &peer, address] {
    if (!address->empty() && std::exchange(peer.address, *address) != *address) dial(peer);
    loop_.after(kLookUpAfter, until_it_moves(peer, [this, &peer] { watch_address(peer); }));
  });
  std::thread([this, address, use, host = peer.node.control.host] {
    *address = resolve(host);
    loop_.post(use);
  }).detach();
}

// A peer that comes back may have another address.
void Links::watch_address(Peer& peer) {
  if (!peer.socket || (peer.socket.get(zmq::sockopt::events) & ZMQ_POLLOUT) == 0)
    return look_up(peer);
  loop_.after(kLookUpAfter, until_it_moves(peer, [this, &peer] { watch_address(peer); }));
}

void Links::dial(Peer& peer) {
  peer.handshakes.reset();
  peer.was_refused = false;
  zmq::socket_t& socket = peer.socket = zmq::socket_t(context_, zmq::socket_type::push);
  socket.set(zmq::sockopt::linger, 0);
  socket.set(zmq::sockopt::sndhwm, kMaxLinkQueueMessages);
  socket.set(zmq::sockopt::maxmsgsize, int64_t{4 * kKiB});  // Only the handshake comes back.
  // Nothing queues for a peer that is away, to reach it stale; the sender learns of it at once.
  socket.set(zmq::sockopt::immediate, true);
  socket.set(zmq::sockopt::ipv6, peer.address.find(':') != std::string::npos);
  // A peer that is cut off never says so, and TCP would wait ever longer to try it again.
  socket.set(zmq::sockopt::connect_timeout, kConnectTimeoutMs);
  socket.set(zmq::sockopt::tcp_maxrt, kUnacknowledgedMs);
  present_keys(socket, config_, peer.node, secret_);
  // ZeroMQ never calls again once it has been refused, but the peer may be put right.
  peer.handshakes = std::make_unique<HandshakeWatch>(
      loop_, context_, socket,
      ZMQ_EVENT_HANDSHAKE_FAILED_AUTH | ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL,
      [this, &peer](const std::string& why) {
        refused_calls_.note(fmt::format("cannot link to {}: {}", peer.node.name, why));
        if (!std::exchange(peer.was_refused, true))
          loop_.after(kRedialAfter, until_it_moves(peer, [this, &peer] { dial(peer); }));
      });
  socket.connect("tcp://" + Endpoint{peer.address, peer.node.control.port}.text());
}

bool Links::send(const std::string& to, Packet packet) {
  const auto found = peer_of_actor_.find(to);
  if (found == peer_of_actor_.end()) {
    const NodeConfig* node =
        to.ends_with(kHostSuffix)
            ? topology_->find_node(to.substr(0, to.size() - kHostSuffix.size()))
            : topology_->node_of(to);
    if (node) connect(*node);
    return false;
  }
  Peer& peer = *found->second;
  if (!peer.socket || *peer.queued_bytes > kMaxLinkQueueBytes) return false;
  if (packet.envelope.size() > kMaxEnvelopeBytes) {
    dropped_.note(fmt::format("dropped a message to {}: it is larger than {} MiB", to,
                              kMaxEnvelopeBytes / kMiB));
    return false;
  }

  using zmq::send_flags;
  zmq::message_t envelope = lend(std::move(packet.envelope), peer.queued_bytes);
  if (packet.payload.empty()) return peer.socket.send(envelope, send_flags::dontwait).has_value();
  return peer.socket.send(envelope, send_flags::dontwait | send_flags::sndmore) &&
         peer.socket.send(lend(std::move(packet.payload), peer.queued_bytes), send_flags::dontwait);
}

void Links::receive() {
  // CAF's mailboxes have no bound. Yielding after each batch lets the actors empty them first.
  constexpr int kBatch = 64;
  for (int i = 0; i < kBatch; ++i) {
    zmq::message_t envelope;
    if (!inbox_.recv(envelope, zmq::recv_flags::dontwait)) {
      // The descriptor signals only after the socket has been found empty.
      inbox_watch_.once_readable([this] { receive(); });
      return;
    }
    zmq::message_t payload;
    size_t frames = 1;
    for (bool more = envelope.more(); more; ++frames) more = inbox_.recv(payload) && payload.more();
    if (frames > 2) {
      dropped_.note(fmt::format("dropped a message of {} frames; the most is 2", frames));
    } else if (payload.size() > kMaxShardBytes) {
      dropped_.note(fmt::format("dropped a shard of more than {} MiB", kMaxShardBytes / kMiB));
    } else {
      dispatch(envelope, frames == 2 ? borrow(std::move(payload)) : Bytes());
    }
  }
  loop_.post([this] { receive(); });
}

void Links::dispatch(const zmq::message_t& envelope, Bytes payload) {
  // Copied because small frames mostly arrive unaligned.
  const Bytes aligned = Bytes::copy_of(envelope.to_string_view());
  std::string to;
  try {
    to = capnp::FlatArrayMessageReader(as_words(aligned)).getRoot<wire::Envelope>().getTo();
  } catch (const kj::Exception&) {
    return dropped_.note("dropped a message that is no envelope");
  }
  on_packet_(to, {aligned, std::move(payload)});
}

}  // namespace nadcast
