// nadcast-listen: takes encoders' RTMP and SRT, and puts each broadcast as any client would. A
// gateway runs it beside itself. It has no token, and only passes on the keys that it is given.
#include <fmt/core.h>
#include <netdb.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <thread>

#include "cli/encoders/ports.hpp"
#include "media/ingest/libav.hpp"

namespace nadcast {
namespace {

constexpr int kMostConnections = 256;
constexpr Duration kTryPortEvery = 1s;
constexpr Duration kCheckKeysEvery = 3s;

// Another gateway of this machine may have the port, for as long as that lives.
void keep_port(decltype(&serve_rtmp) serve, const Endpoint& endpoint, Feeds& feeds) {
  if (endpoint.port == 0) return;
  std::thread([=, &feeds] {
    for (std::string last_problem;; std::this_thread::sleep_for(kTryPortEvery)) {
      const std::string problem = serve(endpoint, feeds).reason;
      if (std::exchange(last_problem, problem) != problem) note(problem, /*is_problem=*/true);
    }
  }).detach();
}

}  // namespace

void start_connection(const std::string& client, Task task) {
  static std::atomic<int> connections = 0;
  if (++connections > kMostConnections) return void(--connections);
  std::thread([client, task = std::move(task)] {
    try {
      task();
    } catch (const std::exception& error) {
      note(fmt::format("an encoder at {}: {}", client, error.what()), /*is_problem=*/true);
    }
    --connections;
  }).detach();
}

std::string host_in(const void* socket_address) {
  const auto* address = static_cast<const sockaddr*>(socket_address);
  std::array<char, NI_MAXHOST> host{};
  ::getnameinfo(address,
                address->sa_family == AF_INET6 ? sizeof(sockaddr_in6) : sizeof(sockaddr_in),
                host.data(), host.size(), nullptr, 0, NI_NUMERICHOST);
  return host.data();
}

}  // namespace nadcast

int main(int argc, char** argv) try {
  using namespace nadcast;
  if (argc != 5) {
    fmt::print(stderr,
               "Usage: nadcast-listen GATEWAY_URL HOST RTMP_PORT SRT_PORT\n"
               "A port of 0 stays closed. It ends with its standard input.\n");
    return 2;
  }
  std::signal(SIGPIPE, SIG_IGN);
  av_log_set_level(AV_LOG_QUIET);
  Feeds feeds(argv[1]);
  keep_port(serve_rtmp, {argv[2], static_cast<uint16_t>(std::stoi(argv[3]))}, feeds);
  keep_port(serve_srt, {argv[2], static_cast<uint16_t>(std::stoi(argv[4]))}, feeds);
  std::thread([&feeds] {
    for (;; std::this_thread::sleep_for(kCheckKeysEvery)) feeds.end_those_revoked();
  }).detach();
  for (char ignored = 0; ::read(STDIN_FILENO, &ignored, 1) > 0;) {
  }
  std::_Exit(0);
} catch (...) {
  return 1;
}
