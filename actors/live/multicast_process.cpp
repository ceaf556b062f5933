#include "actors/live/multicast_process.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <netdb.h>
#include <sys/wait.h>

#include <csignal>

#include "actors/live/pipe_sink.hpp"
#include "actors/live/posix.hpp"

namespace nadcast {
namespace {

constexpr size_t kDatagramBytes = size_t{7} * 188;  // As many MPEG-TS packets as fit Ethernet.

// Connecting a UDP socket sends nothing, but tells whether sending could work.
Result<> check_route(const Endpoint& group) {
  const addrinfo hints{.ai_flags = AI_NUMERICHOST, .ai_family = AF_INET, .ai_socktype = SOCK_DGRAM};
  addrinfo* found = nullptr;
  if (::getaddrinfo(group.host.c_str(), std::to_string(group.port).c_str(), &hints, &found) != 0)
    return fail(Cause::INVALID, group.host + " is not an IPv4 address");
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> address(found, ::freeaddrinfo);
  const FileDescriptor socket(::socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  if (socket && ::connect(socket.get(), address->ai_addr, address->ai_addrlen) == 0) return {};
  return fail(system_error("cannot send to the multicast group " + group.host));
}

class MulticastProcess : public PipeSink {
 public:
  MulticastProcess(Ports& ports, pid_t child, FileDescriptor input)
      : PipeSink(ports.clock(), std::move(input)), ports_(ports), child_(child) {}

  ~MulticastProcess() override {
    ::kill(child_, SIGKILL);
    ports_.run_blocking([child = child_] { ::waitpid(child, nullptr, 0); }, [] {});
  }

 private:
  Ports& ports_;
  pid_t child_;
};

}  // namespace

Result<std::unique_ptr<ByteSink>> start_multicast(Ports& ports, const Endpoint& group, uint64_t ttl,
                                                  Duration delay) {
  if (const Result<> routed = check_route(group); !routed) return fail(routed.error());
  Result<Pipe> input = Pipe::open();
  if (!input) return fail(input.error());

  const std::string url =
      fmt::format("udp://{}?pkt_size={}&ttl={}", group.text(), kDatagramBytes, ttl);
  const Result<pid_t> child =
      spawn_companion("nadcast-multicast", {url, std::to_string(delay.count())},
                      {input->read_end.get(), STDOUT_FILENO, STDERR_FILENO});
  if (!child) return fail(child.error());
  return std::make_unique<MulticastProcess>(ports, *child, std::move(input->write_end));
}

}  // namespace nadcast
