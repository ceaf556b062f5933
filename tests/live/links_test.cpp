// Links on real loopback sockets. The name "localhost" counts as off loopback, and so gets CURVE.
#include "actors/live/links.hpp"

#include <fcntl.h>

#include <zmq_addon.hpp>

#include "tests/live/cluster.hpp"
#include "tests/live/sockets.hpp"
#include "tests/support/settings.hpp"

namespace nadcast::test {
namespace {

constexpr const char* kSecret = "the secret";

Packet packet(size_t payload_bytes = 0) {
  Message message;
  message->setTo("listener");
  return {encode(message.builder()), Bytes::copy_of(std::string(payload_bytes, 'v'))};
}

// A listener and a caller, each of which may be given another secret or configuration.
struct Pair {
  struct End {
    Config config;
    std::optional<Links> links;
    std::vector<std::string> log;
    std::vector<size_t> payloads;

    bool has_logged(std::string_view words) const {
      return std::ranges::any_of(log, [&](const auto& line) { return contains(line, words); });
    }
  };

  explicit Pair(const std::string& host)
      : socket(or_throw(listen_on({host, 0}))),
        node{.name = "listener", .control = {host, port_of(socket)}} {}

  void start(End& end, const NodeConfig& self, const char* secret, FileDescriptor on) {
    // The loop must be done with what an earlier life posted.
    bool drained = false;
    loop.post([&] { drained = true; });
    run_until(loop, [&] { return drained; });
    end.links.emplace(
        loop, end.config, self, secret, std::move(on),
        [&end](const std::string& line) { end.log.push_back(line); },
        [&end](std::string_view, const Packet& got) {
          end.payloads.push_back(got.payload.size());
        });
  }

  void listen(const char* secret = kSecret) {
    start(listener, node, secret, FileDescriptor(::fcntl(socket.get(), F_DUPFD_CLOEXEC, 0)));
  }

  void call(const char* secret = kSecret) {
    start(caller, {.name = "caller"}, secret, or_throw(listen_on({"127.0.0.1", 0})));
    caller.links->connect(node);
  }

  bool send(Packet sent) { return caller.links->send("listener", std::move(sent)); }

  void deliver(size_t payload_bytes) {
    const size_t before = listener.payloads.size();
    run_until(loop, [&] { return send(packet(payload_bytes)); });
    run_until(loop, [&] { return listener.payloads.size() > before; });
    CHECK(listener.payloads.back() == payload_bytes);
  }

  void await_refusal(std::string_view words) {
    run_until(loop, [&] {
      if (caller.links) send(packet());
      return listener.has_logged(words);
    });
    CHECK(listener.payloads.empty());
  }

  // A caller that is not held to what Links would send.
  zmq::socket_t& bare(const std::function<void(zmq::socket_t&)>& prepare) {
    bare_socket = zmq::socket_t(context, zmq::socket_type::push);
    bare_socket.set(zmq::sockopt::linger, 0);
    prepare(bare_socket);
    bare_socket.connect("tcp://" + node.control.text());
    return bare_socket;
  }

  EventLoop loop;
  FileDescriptor socket;
  NodeConfig node;
  End listener;
  End caller;
  zmq::context_t context;
  zmq::socket_t bare_socket;
};

const char* each_host() {
  const char* host = "127.0.0.1";
  SUBCASE("in the clear") {}
  SUBCASE("encrypted") {
    host = "localhost";
  }
  return host;
}

TEST_CASE("only a loopback address or a trusted network goes without encryption") {
  for (const char* host : {"127.0.0.1", "127.9.8.7", "::1"})
    CHECK_FALSE(links_are_encrypted({}, {.control = {host}}));
  for (const char* host :
       {"localhost", "127.example", "0.0.0.0", "::", "192.0.2.1", "2001:db8::1"}) {
    CHECK(links_are_encrypted({}, {.control = {host}}));
    CHECK_FALSE(links_are_encrypted(configured("trusted_network=true"), {.control = {host}}));
  }
}

TEST_CASE("a peer with the secret can send the largest shard") {
  Pair pair(each_host());
  pair.listen();
  pair.call();
  pair.deliver(kMaxShardBytes);
  CHECK(pair.listener.log.empty());
}

TEST_CASE(
    "a peer with another secret is refused, and gets through once the listener is put right") {
  Pair pair(each_host());
  pair.listen("another");
  pair.call();
  pair.await_refusal("NADCAST_SECRET");
  pair.listen();
  pair.deliver(1);
}

TEST_CASE("an encrypted listener refuses a peer that takes the network for trusted") {
  Pair pair("localhost");
  pair.caller.config.trusted_network = true;
  pair.listen();
  pair.call();
  // Whichever end reads the other's greeting first hangs up.
  run_until(pair.loop, [&] {
    return pair.listener.has_logged("trusted_network") || pair.caller.has_logged("trusted_network");
  });
  CHECK_FALSE(pair.send(packet()));
}

TEST_CASE("what opens one door opens no other") {
  const bool encrypted = std::string_view(each_host()) == "localhost";
  Pair pair(encrypted ? "localhost" : "127.0.0.1");
  pair.listen();
  NodeConfig other = pair.node;
  other.name = "other";
  pair.bare([&](zmq::socket_t& socket) {
        present_keys(socket, {}, other, kSecret);
        // With the listener's public key, only the ZAP handler is left to refuse it.
        const LinkKeys keys(kSecret, pair.node);
        if (encrypted)
          socket.set(zmq::sockopt::curve_serverkey, zmq::buffer(keys.server.public_key));
      })
      .send(zmq::buffer(packet().envelope.text()), zmq::send_flags::dontwait);
  pair.await_refusal("refused a peer at 127.0.0.1");
}

TEST_CASE("peers that offer no secret are refused, in one line for many") {
  Pair pair(each_host());
  pair.listen();
  // ZMTP 3.0's greeting, with the NULL mechanism.
  std::string greeting("\xff\0\0\0\0\0\0\0\0\x7f\3\0NULL", 16);
  greeting.resize(64);
  const Time began = EventLoop::now();
  for (int i = 0; i < 50; ++i) {
    Client stranger(pair.node.control.port);
    stranger.send(greeting);
    run_until(pair.loop, [&] { return stranger.is_closed(); });
  }
  pair.await_refusal("offers no secret");
  CHECK(std::ssize(pair.listener.log) <= 1 + (EventLoop::now() - began) / 10s);
}

TEST_CASE("a message past the limits is dropped, and the link goes on") {
  Pair pair("127.0.0.1");
  pair.listen();
  std::vector<std::string> frames{std::string(packet().envelope.text())};
  std::string logged;
  SUBCASE("three frames") {
    frames.resize(3, "x");
    logged = "3 frames";
  }
  SUBCASE("a shard too large") {
    frames.emplace_back(kMaxShardBytes + 1, 'x');
    logged = "more than 8 MiB";
  }
  SUBCASE("no envelope") {
    frames[0] = "not a message of ours";
    logged = "no envelope";
  }
  std::vector<zmq::const_buffer> buffers(frames.size());
  std::ranges::transform(frames, buffers.begin(),
                         [](const auto& frame) { return zmq::buffer(frame); });
  zmq::send_multipart(
      pair.bare([&](auto& socket) { present_keys(socket, {}, pair.node, kSecret); }), buffers);
  pair.await_refusal(logged);
  pair.call();
  pair.deliver(1);
}

TEST_CASE("a frame that is too large is refused by its size, at either end") {
  Pair pair("127.0.0.1");
  pair.listen();
  pair.call();
  pair.deliver(1);
  CHECK_FALSE(pair.send({Bytes::copy_of(std::string(kMaxEnvelopeBytes + 1, 'x'))}));
  CHECK(pair.caller.has_logged("larger than 64 MiB"));

  zmq::socket_t& bare =
      pair.bare([&](auto& socket) { present_keys(socket, {}, pair.node, kSecret); });
  bool cut_off = false;
  const HandshakeWatch watch(pair.loop, pair.context, bare, ZMQ_EVENT_DISCONNECTED,
                             [&](const auto&) { cut_off = true; });
  bare.send(zmq::message_t(std::string(kMaxEnvelopeBytes + kKiB, 'x')), zmq::send_flags::dontwait);
  run_until(pair.loop, [&] { return cut_off; });
  CHECK(pair.listener.payloads.size() == 1);
}

TEST_CASE("what waits for a peer that does not read is bounded") {
  Pair pair("127.0.0.1");
  pair.listen();
  pair.call();
  pair.deliver(1);
  size_t payload_bytes = 0;
  size_t most = 0;  // Of the sender's queue, the listener's 256, and the kernel's buffers.
  SUBCASE("in bytes") {
    payload_bytes = 128 * kKiB;
    most = (kMaxLinkQueueBytes + 64 * kMiB) / payload_bytes + 256;
  }
  SUBCASE("in messages") {
    payload_bytes = kKiB;
    most = kMaxLinkQueueMessages + 256 + 40 * kMiB / payload_bytes;
  }
  // The loop does not run, so the listener takes nothing.
  const Packet one = packet(payload_bytes);
  size_t taken = 0;
  while (taken <= most && pair.send(one)) ++taken;
  CHECK(taken <= most);
  run_until(pair.loop, [&] { return pair.listener.payloads.size() == 1 + taken; });
  pair.deliver(2);
}

}  // namespace
}  // namespace nadcast::test
