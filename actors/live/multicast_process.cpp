#include "actors/live/multicast_process.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <netdb.h>
#include <sys/wait.h>

#include <csignal>
#include <deque>

#include "actors/live/posix.hpp"

namespace nadcast {
namespace {

constexpr Duration kRetryFullPipe = 20ms;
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

class MulticastProcess : public ByteSink {
 public:
  MulticastProcess(Ports& ports, pid_t child, FileDescriptor input)
      : ports_(ports), child_(child), input_(std::move(input)), timer_(ports.clock()) {}

  ~MulticastProcess() override {
    ::kill(child_, SIGKILL);
    ports_.run_blocking([child = child_] { ::waitpid(child, nullptr, 0); }, [] {});
  }

  void write(std::vector<Bytes> parts, std::function<void(bool)> on_written) override {
    unwritten_.assign(parts.begin(), parts.end());
    on_written_ = std::move(on_written);
    timer_.after(0us, [this] { feed(); });
  }

  void close() override { input_ = FileDescriptor(); }

 private:
  void feed() {
    while (!unwritten_.empty()) {
      Bytes& part = unwritten_.front();
      const ssize_t count = ::write(input_.get(), part.data(), part.size());
      if (count < 0 && errno == EAGAIN) return timer_.after(kRetryFullPipe, [this] { feed(); });
      if (count < 0) break;
      part = part.slice(count, part.size() - count);
      if (part.empty()) unwritten_.pop_front();
    }
    std::exchange(on_written_, nullptr)(unwritten_.empty());
  }

  Ports& ports_;
  pid_t child_;
  FileDescriptor input_;
  std::deque<Bytes> unwritten_;
  std::function<void(bool)> on_written_;
  Timer timer_;
};

}  // namespace

Result<std::unique_ptr<ByteSink>> start_multicast(Ports& ports, const Endpoint& group, uint64_t ttl,
                                                  Duration delay) {
  if (const Result<> routed = check_route(group); !routed) return fail(routed.error());
  Result<Pipe> input = Pipe::open();
  if (!input) return fail(input.error());
  ::fcntl(input->write_end.get(), F_SETFL, O_NONBLOCK);
  ::fcntl(input->write_end.get(), F_SETPIPE_SZ, kMiB);
  const std::string url =
      fmt::format("udp://{}?pkt_size={}&ttl={}", group.text(), kDatagramBytes, ttl);
  const Result<pid_t> child =
      spawn_companion("nadcast-multicast", {url, std::to_string(delay.count())},
                      {input->read_end.get(), STDOUT_FILENO, STDERR_FILENO});
  if (!child) return fail(child.error());
  return std::make_unique<MulticastProcess>(ports, *child, std::move(input->write_end));
}

}  // namespace nadcast
