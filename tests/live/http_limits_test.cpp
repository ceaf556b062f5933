// The HTTP server on real loopback sockets, with its times cut short.
#include <list>
#include <regex>

#include "actors/live/http_server.hpp"
#include "tests/live/cluster.hpp"
#include "tests/live/sockets.hpp"

namespace nadcast::test {
namespace {

constexpr size_t kLargeBytes = 32 * kMiB;  // More than the kernel's buffers take.
constexpr std::string_view kGet = "GET / HTTP/1.1\r\n\r\n";
constexpr std::string_view kGetLarge = "GET /large HTTP/1.1\r\n\r\n";

// No part of it is like another.
std::string counting_text(size_t size) {
  std::string text;
  while (text.size() < size) text += std::to_string(text.size()) + ' ';
  return text.substr(0, size);
}

// As in a node, these last as long as the process, and so does all that is served on them.
struct Host {
  EventLoop loop;
  ActorSystem system{loop, 1};
  Senders senders{loop, system, 2};
  Bytes large = Bytes::copy_of(counting_text(kLargeBytes));
};

Host& host() {
  static Host* const kHost = new Host;
  return *kHost;
}

class Server {
 public:
  // The loop owns it.
  static Server& start(const HttpLimits& limits, Senders* senders = nullptr) {
    FileDescriptor listener = or_throw(listen_on({"127.0.0.1", 0}));
    const auto server = std::make_shared<Server>();
    server->port = port_of(listener);
    serve_http(
        host().loop, std::move(listener), limits,
        host().system.spawn(ActorSystem::Turns::kOnEventLoop,
                            [](const std::string& why) { FAIL(why); }),
        [server](const Exchange& exchange) { server->answer(exchange); }, senders);
    return *server;
  }

  void await(const std::function<bool()>& condition) { run_until(host().loop, condition); }

  // Sends the request, and returns the status line of the first answer.
  std::string ask(Client& client, std::string_view request) {
    await([&] {
      request.remove_prefix(client.send(request));
      return contains(client.read(), "\r\n\r\n");
    });
    return client.read().substr(0, client.read().find('\r'));
  }

  std::string ask(std::string_view request) {
    Client client(port);
    return ask(client, request);
  }

  uint16_t port = 0;
  size_t requests = 0;
  HttpRequest last;
  size_t failed_writes = 0;

 private:
  void answer(const Exchange& exchange) {
    ++requests;
    last = exchange->request();
    if (exchange->request().method == "PUT") {
      return exchange->read([exchange](const Result<Bytes>& piece) {
        exchange->begin({piece ? 200U : 400U});
        exchange->write({}, nullptr);
      });
    }
    const Bytes body = exchange->request().target == "/large" ? host().large : Bytes();
    exchange->begin({.body_size = body.size()});
    exchange->write({body}, [this](bool written) { failed_writes += written ? 0 : 1; });
  }
};

std::string request_of_size(size_t size, size_t target_bytes) {
  std::string request = "GET /" + std::string(target_bytes, 't') + " HTTP/1.1\r\nPadding: ";
  request.resize(size - 4, 'p');
  return request + "\r\n\r\n";
}

TEST_CASE("a header may be 16 KiB, and no more") {
  Server& server = Server::start({.connections = 100});
  for (const size_t target_bytes : {size_t{0}, 12 * kKiB}) {
    CHECK(contains(server.ask(request_of_size(kMaxHeaderBytes, target_bytes)), "200"));
    CHECK(contains(server.ask(request_of_size(kMaxHeaderBytes + 1, target_bytes)), "431"));
  }
  CHECK(contains(server.ask("GET /" + std::string(kMiB, 'x')), "431"));
  CHECK(contains(server.ask("not HTTP\r\n\r\n"), "400"));
  CHECK(server.requests == 2);
}

TEST_CASE(
    "senders write whole responses side by side, and a client that leaves fails only its own") {
  Server& server = Server::start({.connections = 100}, &host().senders);
  std::list<Client> clients;
  for (int i = 0; i < 4; ++i) clients.emplace_back(server.port).send(kGetLarge);
  server.await([&] { return !clients.front().read().empty(); });
  clients.pop_front();
  server.await([&] { return server.failed_writes == 1; });
  const std::string_view whole = host().large.text();
  server.await([&] {
    return std::ranges::count_if(clients,
                                 [&](Client& one) { return one.read().ends_with(whole); }) == 3;
  });
  for (Client& client : clients)
    CHECK(client.read().size() == client.read().find("\r\n\r\n") + 4 + kLargeBytes);
}

TEST_CASE("a target may name the server, and every response has its date") {
  Server& server = Server::start({.connections = 100});
  Client client(server.port);
  CHECK(contains(server.ask(client, "GET HTTP://films:81?a=b HTTP/1.1\r\nHost: other\r\n\r\n"),
                 "200"));
  CHECK(server.last.target == "/?a=b");
  CHECK(server.last.header("host") == "films:81");
  CHECK(std::regex_search(client.read(),
                          std::regex(R"(\r\nDate: \w{3}, \d\d \w{3} \d{4} [\d:]{8} GMT\r)")));
  server.ask("GET /a?b=http://c/d HTTP/1.1\r\n\r\n");
  CHECK(server.last.target == "/a?b=http://c/d");
}

TEST_CASE("behind a trusted proxy, a client may have so many requests under way") {
  const auto large_for = [](const std::string& client) {
    return "GET /large HTTP/1.1\r\nX-Forwarded-For: " + client + "\r\n\r\n";
  };
  Server& untrusting = Server::start({.connections = 100, .client_connections = 1});
  untrusting.ask(large_for("192.0.2.1"));
  CHECK(untrusting.last.client == "127.0.0.1");

  Server& server = Server::start({.connections = 100,
                                  .client_connections = 1,
                                  .trusted_proxies = {AddressRange::parse("127.0.0.1").value()}});
  std::optional<Client> slow(server.port);
  slow->send(large_for("2001:db8::1"));
  server.await([&] { return server.requests == 1; });
  CHECK(contains(server.ask(large_for("2001:db8::2")), "429"));
  CHECK(contains(server.ask(large_for("2001:db8:0:1::2")), "200"));
  slow.reset();
  server.await([&] { return server.failed_writes == 2; });
  CHECK(contains(server.ask(large_for("2001:db8::2")), "200"));
}

TEST_CASE("the line that opens a chunk cannot go on for ever") {
  Server& server = Server::start({.connections = 100, .silence = 1h});
  CHECK(contains(
      server.ask("PUT / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n1;" + std::string(kMiB, 'x')),
      "400"));
}

TEST_CASE("a header that trickles is refused, however steadily it comes") {
  Server& server = Server::start({.connections = 100, .header_time = 500ms, .silence = 1h});
  Client client(server.port);
  SUBCASE("as the first") {
    client.send("GET / HTTP/1.1\r\nSlow: ");
  }
  SUBCASE("after another") {
    client.send(fmt::format("{}GET / HTTP/1.1\r\nSlow: ", kGet));
  }
  Time next = EventLoop::now();
  server.await([&] {
    for (; next < EventLoop::now(); next += 20ms) client.send("x");
    return client.is_closed();
  });
  CHECK(contains(client.read(), "408"));
}

TEST_CASE("a client that says nothing is cut off") {
  Server& server = Server::start({.connections = 100, .header_time = 500ms, .silence = 1s});
  Client client(server.port);
  SUBCASE("from the start") {}
  SUBCASE("after a request") {
    client.send(kGet);
  }
  SUBCASE("in its body") {
    client.send("PUT / HTTP/1.1\r\nContent-Length: 9\r\n\r\n");
  }
  server.await([&] { return client.is_closed(); });
  CHECK_FALSE(contains(client.read(), "408"));
}

TEST_CASE("connections past the limit get 503, and those within it go on") {
  Server& server = Server::start({.connections = 2, .header_time = 1h});
  std::list<Client> clients;
  for (size_t i = 0; i < 2 + 2 * kMaxRefusedConnections; ++i) clients.emplace_back(server.port);
  for (auto refused = std::next(clients.begin(), 2); refused != clients.end(); ++refused) {
    CHECK(contains(server.ask(*refused, ""), "503"));
    CHECK(contains(refused->read(), "Retry-After"));
  }
  CHECK(contains(server.ask(clients.front(), kGet), "200"));
  clients.pop_front();
  server.await([&] { return contains(server.ask(kGet), "200"); });
}

TEST_CASE("a client that stops reading has one response waiting, and is cut off in the end") {
  Server& server = Server::start(
      {.connections = 100, .header_time = 1s, .stalled_after = 500ms, .stall_time = 2s});
  Client stuck(server.port);
  for (int i = 0; i < 100; ++i) stuck.send(kGetLarge);
  server.await([&] { return server.requests > 0; });
  CHECK(contains(server.ask(kGet), "200"));
  server.await([&] { return server.failed_writes == 1 && stuck.is_closed(); });
  CHECK(server.requests == 2);
}

TEST_CASE("when stalled clients hold too much, the first is cut off and the last may resume") {
  Server& server = Server::start({.connections = 100,
                                  .header_time = 1s,
                                  .stalled_after = 500ms,
                                  .stalled_bytes = kLargeBytes * 3 / 2});
  std::list<Client> stuck;
  for (size_t i = 1; i <= 3; ++i) {
    stuck.emplace_back(server.port).send(kGetLarge);
    server.await([&] { return server.requests == i && server.failed_writes == i - 1; });
  }
  CHECK(stuck.front().is_closed());
  CHECK(std::ranges::count_if(stuck, &Client::is_closed) == 2);
  Client& kept = *std::ranges::find(stuck, false, &Client::is_closed);
  server.await([&] { return kept.read().size() > kLargeBytes; });
}

}  // namespace
}  // namespace nadcast::test
