#include "actors/live/links.hpp"

namespace nadcast {
namespace {

constexpr int64_t kMaxFrameBytes = 64 * kMiB;
constexpr size_t kMaxQueuedBytes = 64 * kMiB;
constexpr int kMaxQueuedMessages = 10'000;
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
    const std::unique_ptr<Loan> ended(static_cast<Loan*>(hint));
    *ended->queued_bytes -= ended->bytes.size();
  };
  return {const_cast<uint8_t*>(loan->bytes.data()), loan->bytes.size(), give_back, loan};
}

Bytes borrow(zmq::message_t frame) {
  const auto owner = std::make_shared<zmq::message_t>(std::move(frame));
  return {owner, {owner->data<uint8_t>(), owner->size()}};
}

}  // namespace

Links::Links(EventLoop& loop, FileDescriptor listener, OnPacket on_packet)
    : loop_(loop),
      on_packet_(std::move(on_packet)),
      inbox_(context_, zmq::socket_type::pull),
      inbox_watch_(loop, inbox_.get(zmq::sockopt::fd)) {
  inbox_.set(zmq::sockopt::linger, 0);
  inbox_.set(zmq::sockopt::maxmsgsize, kMaxFrameBytes);
  inbox_.set(zmq::sockopt::rcvhwm, kMaxReceivedMessages);
  inbox_.set(zmq::sockopt::tcp_keepalive, 1);
  inbox_.set(zmq::sockopt::use_fd, listener.release());
  inbox_.bind("tcp://*:0");  // With use_fd, the address only selects the transport.
  loop_.post([this] { receive(); });
}

void Links::connect(const NodeConfig& peer) {
  const auto link = std::make_shared<Peer>(zmq::socket_t(context_, zmq::socket_type::push),
                                           std::make_shared<std::atomic<size_t>>(0));
  link->socket.set(zmq::sockopt::linger, 0);
  link->socket.set(zmq::sockopt::sndhwm, kMaxQueuedMessages);
  // Nothing queues for a peer that is away, to reach it stale; the sender learns of it at once.
  link->socket.set(zmq::sockopt::immediate, true);
  link->socket.set(zmq::sockopt::ipv6, peer.control.host.find(':') != std::string::npos);
  link->socket.connect("tcp://" + peer.control.text());
  for (const std::string& actor : peer.actors()) peer_of_actor_[actor] = link;
}

bool Links::send(const std::string& to, Packet packet) {
  const auto found = peer_of_actor_.find(to);
  if (found == peer_of_actor_.end()) return false;
  Peer& peer = *found->second;
  if (*peer.queued_bytes > kMaxQueuedBytes) return false;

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
    for (bool more = envelope.more(); more;) more = inbox_.recv(payload) && payload.more();
    dispatch(envelope, envelope.more() ? borrow(std::move(payload)) : Bytes());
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
    return;  // Not a message of ours.
  }
  on_packet_(to, {aligned, std::move(payload)});
}

}  // namespace nadcast
