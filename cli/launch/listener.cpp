#include "cli/launch/listener.hpp"

#include <netdb.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include <thread>

#include "actors/live/node_log.hpp"

namespace nadcast {
namespace {

constexpr Duration kRestartDelay = 1s;

Endpoint address_of(const FileDescriptor& socket) {
  sockaddr_storage address{};
  socklen_t size = sizeof address;
  ::getsockname(socket.get(), reinterpret_cast<sockaddr*>(&address), &size);
  std::array<char, NI_MAXHOST> host{};
  ::getnameinfo(reinterpret_cast<sockaddr*>(&address), size, host.data(), host.size(), nullptr, 0,
                NI_NUMERICHOST);
  return {host.data(), port_of(socket)};
}

// Until it ends. Each of its lines begins with "!" if it tells of a problem.
void run_listener(const std::vector<std::string>& words, const NodeLog& log,
                  const std::string& gateway) {
  const Pipe life = or_throw(Pipe::open());
  Pipe lines = or_throw(Pipe::open());
  const pid_t child = or_throw(
      spawn_companion("nadcast-listen", words,
                      {life.read_end.get(), lines.write_end.get(), lines.write_end.get()}));
  lines.write_end = FileDescriptor();
  const std::unique_ptr<FILE, int (*)(FILE*)> file(::fdopen(lines.read_end.release(), "r"),
                                                   std::fclose);
  for (std::array<char, 2048> buffer{};
       file && std::fgets(buffer.data(), buffer.size(), file.get());) {
    const std::string line = buffer.data();
    log.write(gateway, line.substr(1, line.find('\n') - 1),
              line[0] == ' ' ? LogLevel::kInfo : LogLevel::kWarning);
  }
  ::waitpid(child, nullptr, 0);
}

}  // namespace

void keep_listener(const Config& config, const NodeConfig& node, const Listeners& listeners) {
  if (node.role != NodeRole::kGateway || (config.rtmp_port == 0 && config.srt_port == 0)) return;
  const Endpoint own = address_of(listeners.http);
  const Endpoint called{!own.is_wildcard() ? own.host
                        : own.host == "::" ? "::1"
                                           : "127.0.0.1",
                        own.port};
  const std::vector words{(config.tls_cert.empty() ? "http://" : "https://") + called.text(),
                          own.host, std::to_string(config.rtmp_port),
                          std::to_string(config.srt_port)};
  std::thread([&config, &node, words] {
    for (const NodeLog log(config);; std::this_thread::sleep_for(kRestartDelay)) {
      try {
        run_listener(words, log, node.name);
        log.write(node.name, "nadcast-listen has ended, and is started again", LogLevel::kWarning);
      } catch (const std::exception& error) {
        log.write(node.name, error.what(), LogLevel::kError);
      }
    }
  }).detach();
}

void require_encoder_ports(const Config& config, const std::string& host) {
  const auto require = [&](const char* key, uint64_t port, int type) {
    const addrinfo hints{.ai_flags = AI_PASSIVE, .ai_socktype = type};
    addrinfo* found = nullptr;
    if (port == 0 || ::getaddrinfo(host.c_str(), std::to_string(port).c_str(), &hints, &found) != 0)
      return;
    const std::unique_ptr<addrinfo, decltype(&::freeaddrinfo)> address(found, ::freeaddrinfo);
    const FileDescriptor socket(::socket(address->ai_family, type, 0));
    const int reuses = type == SOCK_STREAM ? 1 : 0;
    ::setsockopt(socket.get(), SOL_SOCKET, SO_REUSEADDR, &reuses, sizeof reuses);
    if (::bind(socket.get(), address->ai_addr, address->ai_addrlen) != 0)
      throw std::runtime_error(
          system_error(std::string("cannot listen on ") + key + ' ' + std::to_string(port)).reason);
  };
  require("rtmp_port", config.rtmp_port, SOCK_STREAM);
  require("srt_port", config.srt_port, SOCK_DGRAM);
}

}  // namespace nadcast
