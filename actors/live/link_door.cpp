#include "actors/live/link_door.hpp"

#include <fmt/core.h>
#include <sodium.h>

#include <utility>
#include <zmq_addon.hpp>

namespace nadcast {
namespace {

constexpr int kHandshakeMs = 10'000;
constexpr const char* kOtherSecret =
    "the two ends differ in their secret; give all nodes the same NADCAST_SECRET, or else the same "
    "NADCAST_TOKEN, and the same configuration. If this passes, nodes had changed addresses";

std::string why_handshake_failed(const zmq::message_t& event) {
  uint16_t kind = 0;
  uint32_t detail = 0;
  std::memcpy(&kind, event.data(), sizeof kind);
  std::memcpy(&detail, event.data<uint8_t>() + sizeof kind, sizeof detail);
  if (kind == ZMQ_EVENT_HANDSHAKE_FAILED_AUTH || detail == ZMQ_PROTOCOL_ERROR_ZMTP_CRYPTOGRAPHIC)
    return kOtherSecret;
  if (detail == ZMQ_PROTOCOL_ERROR_ZMTP_MECHANISM_MISMATCH) {
    return "the other end offers no secret, or differs on encryption; give all nodes the same "
           "\"trusted_network\" and addresses";
  }
  return "the other end's handshake is malformed";
}

}  // namespace

void present_keys(zmq::socket_t& socket, const Config& config, const NodeConfig& listener,
                  std::string_view secret) {
  const LinkKeys keys(secret, listener);
  if (links_are_encrypted(config, listener)) {
    socket.set(zmq::sockopt::curve_serverkey, zmq::buffer(keys.server.public_key));
    socket.set(zmq::sockopt::curve_publickey, zmq::buffer(keys.client.public_key));
    socket.set(zmq::sockopt::curve_secretkey, zmq::buffer(keys.client.secret_key));
  } else {
    socket.set(zmq::sockopt::plain_username, "nadcast");
    socket.set(zmq::sockopt::plain_password, keys.password);
  }
}

FrameReader::FrameReader(EventLoop& loop, zmq::socket_t& socket,
                         std::function<void(Frames)> on_frames)
    : socket_(socket),
      on_frames_(std::move(on_frames)),
      watch_(loop, socket.get(zmq::sockopt::fd)) {
  read();
}

// The descriptor signals only after the socket has been found empty.
void FrameReader::read() {
  Frames frames;
  while (zmq::recv_multipart(socket_, std::back_inserter(frames), zmq::recv_flags::dontwait))
    on_frames_(std::exchange(frames, {}));
  watch_.once_readable([this] { read(); });
}

HandshakeWatch::HandshakeWatch(EventLoop& loop, zmq::context_t& context, zmq::socket_t& socket,
                               int events, OnRefusal on_refusal)
    : watched_(socket),
      events_(context, zmq::socket_type::pair),
      reader_(loop, events_, [on_refusal = std::move(on_refusal)](FrameReader::Frames event) {
        on_refusal(why_handshake_failed(event.front()));
      }) {
  // Random, because ZeroMQ frees a closed socket's address only later.
  std::array<uint64_t, 2> name{};
  randombytes_buf(name.data(), sizeof name);
  const std::string address = fmt::format("inproc://handshakes-{:x}-{:x}", name[0], name[1]);
  if (zmq_socket_monitor(socket.handle(), address.c_str(), events) != 0) throw zmq::error_t();
  events_.connect(address);
  // Finds the new pipe empty, without which it would not signal.
  [[maybe_unused]] const int ignored = events_.get(zmq::sockopt::events);
}

// An event that nobody is there to take would block ZeroMQ's I/O thread.
HandshakeWatch::~HandshakeWatch() {
  zmq_socket_monitor(watched_.handle(), nullptr, 0);
}

Door::Door(EventLoop& loop, zmq::context_t& context, zmq::socket_t& inbox, const Config& config,
           const NodeConfig& self, std::string_view secret, const OnRefusal& on_refusal)
    : on_refusal_(on_refusal),
      handler_(context, zmq::socket_type::rep),
      requests_(loop, handler_, [this](FrameReader::Frames frames) { answer(std::move(frames)); }),
      // A caller with the wrong key for the server never gets as far as the handler.
      handshakes_(loop, context, inbox, ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL,
                  [on_refusal](const std::string& why) { on_refusal("refused a peer: " + why); }) {
  handler_.set(zmq::sockopt::linger, 0);
  handler_.bind("inproc://zeromq.zap.01");
  inbox.set(zmq::sockopt::zap_domain, "nadcast");
  inbox.set(zmq::sockopt::handshake_ivl, kHandshakeMs);

  const LinkKeys keys(secret, self);
  if (links_are_encrypted(config, self)) {
    credential_.assign(keys.client.public_key.begin(), keys.client.public_key.end());
    inbox.set(zmq::sockopt::curve_server, true);
    inbox.set(zmq::sockopt::curve_secretkey, zmq::buffer(keys.server.secret_key));
  } else {
    credential_ = keys.password;
    inbox.set(zmq::sockopt::plain_server, true);
  }
}

// ZeroMQ itself makes the request: version, id, domain, address, identity, mechanism, credentials.
void Door::answer(FrameReader::Frames request) {
  const zmq::message_t& offered = request.back();
  const bool admitted = offered.size() == credential_.size() &&
                        sodium_memcmp(offered.data(), credential_.data(), offered.size()) == 0;
  if (!admitted) {
    on_refusal_(
        fmt::format("refused a peer at {}: {}", request.at(3).to_string_view(), kOtherSecret));
  }
  const std::array<zmq::const_buffer, 6> reply{
      zmq::str_buffer("1.0"), zmq::buffer(request.at(1).to_string_view()),
      admitted ? zmq::str_buffer("200") : zmq::str_buffer("400")};
  zmq::send_multipart(handler_, reply);
}

}  // namespace nadcast
