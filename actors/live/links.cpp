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
  const auto sockets = static_cast<int>(kDescriptorsPerLink * config.nodes.size());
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
      inbox_watch_(loop, inbox_.get(zmq::sockopt::fd)) {
  inbox_.set(zmq::sockopt::linger, 0);
  inbox_.set(zmq::sockopt::maxmsgsize, int64_t{kMaxEnvelopeBytes + kMaxFrameOverhead});
  inbox_.set(zmq::sockopt::rcvhwm, kMaxReceivedMessages);
  inbox_.set(zmq::sockopt::tcp_keepalive, 1);
  inbox_.set(zmq::sockopt::use_fd, listener.release());
  inbox_.bind("tcp://*:0");  // With use_fd, the address only selects the transport.
  loop_.post([this] { receive(); });
}

void Links::connect(const NodeConfig& peer) {
  const auto link = std::make_shared<Peer>(peer);
  if (is_numeric(peer.control.host)) {
    link->address = peer.control.host;
    dial(*link);
  } else {
    look_up(*link);
  }
  for (const std::string& actor : peer.actors()) peer_of_actor_[actor] = link;
  peer_of_actor_[host_of(peer)] = link;
}

// On a thread of its own. ZeroMQ would ask on the one that carries every link, and a name that is
// gone, like a stopped container's, can take seconds to fail.
void Links::look_up(Peer& peer) {
  std::thread([this, &peer, host = peer.node.control.host] {
    loop_.post([this, &peer, address = resolve(host)] {
      if (!address.empty() && std::exchange(peer.address, address) != address) dial(peer);
      loop_.after(kLookUpAfter, [this, &peer] { watch_address(peer); });
    });
  }).detach();
}

// A peer that comes back may have another address.
void Links::watch_address(Peer& peer) {
  if (!peer.socket || (peer.socket.get(zmq::sockopt::events) & ZMQ_POLLOUT) == 0)
    return look_up(peer);
  loop_.after(kLookUpAfter, [this, &peer] { watch_address(peer); });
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
          loop_.after(kRedialAfter, [this, &peer] { dial(peer); });
      });
  socket.connect("tcp://" + Endpoint{peer.address, peer.node.control.port}.text());
}

bool Links::send(const std::string& to, Packet packet) {
  const auto found = peer_of_actor_.find(to);
  if (found == peer_of_actor_.end()) {
    const auto hosts_it = [&](const NodeConfig& node) {
      return std::ranges::count(node.actors(), to) > 0;
    };
    const auto node = std::ranges::find_if(config_.nodes, hosts_it);
    if (node != config_.nodes.end()) connect(*node);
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
