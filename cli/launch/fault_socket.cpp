#include "cli/launch/fault_socket.hpp"

#include <sys/socket.h>
#include <sys/un.h>

#include "actors/faults/fault_json.hpp"
#include "cli/launch/cluster_setup.hpp"
#include "http/access.hpp"

namespace nadcast {
namespace {

constexpr size_t kMaxMessageBytes = 64 * kKiB;

// Calls `use` as bind() and connect() want it.
template <class Use>
int with_address(std::string url, const FileDescriptor& socket, Use use) {
  constexpr std::string_view kAlias = "//localhost:";
  if (const size_t at = url.find(kAlias); at != std::string::npos)
    url.replace(at, kAlias.size(), "//127.0.0.1:");
  sockaddr_un address{.sun_family = AF_UNIX};
  const size_t length = ("nadcast " + url).copy(address.sun_path + 1, sizeof address.sun_path - 1);
  return use(socket.get(), reinterpret_cast<const sockaddr*>(&address),
             static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + 1 + length));
}

bool is_peer_trusted(const FileDescriptor& socket) {
  ucred peer{};
  socklen_t size = sizeof peer;
  return ::getsockopt(socket.get(), SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
         (peer.uid == ::geteuid() || peer.uid == 0);
}

void send_text(const FileDescriptor& socket, const std::string& text) {
  ::send(socket.get(), text.data(), text.size(), MSG_NOSIGNAL | MSG_DONTWAIT);
}

// Empty if nothing comes in time.
std::string receive_text(const FileDescriptor& socket, std::chrono::seconds patience) {
  const timeval timeout{patience.count(), 0};
  ::setsockopt(socket.get(), SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout);
  std::string text(kMaxMessageBytes, '\0');
  text.resize(std::max<ssize_t>(::recv(socket.get(), text.data(), text.size(), 0), 0));
  return text;
}

}  // namespace

FaultSocket::FaultSocket(const Config& config, std::string token, Supervisor& supervisor)
    : config_(config),
      token_(std::move(token)),
      faults_(config, supervisor),
      listener_(::socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0)) {
  if (!config.faults || with_address(gateway_url(config), listener_, ::bind) != 0 ||
      ::listen(listener_.get(), SOMAXCONN) != 0) {
    listener_ = FileDescriptor();
  }
}

// A request is the token, a line break and the fault. An answer is a Cause, or '+', and a text.
Duration FaultSocket::serve() {
  const FileDescriptor caller(::accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC));
  if (caller && is_peer_trusted(caller)) {
    const Result<std::string> left = carry_out(receive_text(caller, 1s));
    send_text(caller,
              left ? '+' + *left : static_cast<char>(left.error().cause) + left.error().reason);
  }
  return faults_.end_those_due();
}

Result<std::string> FaultSocket::carry_out(const std::string& request) try {
  const size_t end = std::min(request.rfind('\n'), request.size());
  const HttpRequest as_http{.headers = {{"authorization", "Bearer " + request.substr(0, end)}}};
  if (const Result<> allowed = Access(token_).check(as_http); !allowed)
    return fail(allowed.error());
  return faults_.inject(parse_fault(parse_json(request.substr(end)), config_))
      .map([](const std::optional<Fault>& left) { return left ? fault_json(*left).dump() : ""; });
} catch (const std::invalid_argument& error) {
  return fail(Cause::INVALID, error.what());
}

Result<std::string> offer_to_supervisor(const std::string& gateway_url, const std::string& token,
                                        const std::string& fault) {
  const FileDescriptor socket(::socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0));
  if (with_address(gateway_url, socket, ::connect) != 0 || !is_peer_trusted(socket)) return fault;
  send_text(socket, token + '\n' + fault);
  const std::string answer = receive_text(socket, 15s);
  if (answer.empty())
    return fail(Cause::UNAVAILABLE, "nadcast up does not answer; is it another user's?");
  if (answer[0] != '+') return fail(static_cast<Cause>(answer[0]), answer.substr(1));
  return answer.substr(1);
}

}  // namespace nadcast
