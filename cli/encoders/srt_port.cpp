#include <fmt/core.h>
#include <netdb.h>
#include <srt/access_control.h>
#include <srt/srt.h>

#include "cli/encoders/ports.hpp"

namespace nadcast {
namespace {

constexpr int kBacklog = 16;

class SrtSocket {
 public:
  explicit SrtSocket(SRTSOCKET socket) : socket_(socket) {}
  ~SrtSocket() { srt_close(socket_); }
  SrtSocket(const SrtSocket&) = delete;
  SrtSocket& operator=(const SrtSocket&) = delete;

  SRTSOCKET get() const { return socket_; }
  void set(SRT_SOCKOPT option, int value) const {
    srt_setsockflag(socket_, option, &value, sizeof value);
  }

 private:
  SRTSOCKET socket_;
};

// A stream id is the key, or has it as the resource in SRT's syntax: "#!::r=KEY,m=publish".
std::string key_in(const std::string& stream_id) {
  constexpr std::string_view kSyntax = "#!::";
  if (!stream_id.starts_with(kSyntax)) return stream_id;
  const std::string items = ',' + stream_id.substr(kSyntax.size()) + ',';
  const size_t at = items.find(",r=");
  return at == std::string::npos ? "" : items.substr(at + 3, items.find(',', at + 1) - at - 3);
}

// In the handshake, which is the only time at which an encoder can be told why.
int check_key(void* feeds, SRTSOCKET socket, int /*version*/, const sockaddr* peer,
              const char* stream_id) {
  const auto destination = static_cast<Feeds*>(feeds)->look_up(key_in(stream_id ? stream_id : ""));
  if (destination) return 0;
  const auto& [cause, reason] = destination.error();
  note(fmt::format("an encoder at {}: refused: {}", host_in(peer), reason), /*is_problem=*/true);
  srt_setrejectreason(socket, cause == Cause::UNAUTHORIZED  ? SRT_REJX_UNAUTHORIZED
                              : cause == Cause::UNAVAILABLE ? SRT_REJX_DOWN
                                                            : SRT_REJX_CONFLICT);
  return -1;
}

void receive(const SrtSocket& socket, Feeds& feeds, const std::string& client) {
  std::string buffer(SRT_LIVE_MAX_PLSIZE, '\0');
  int size = static_cast<int>(buffer.size());
  srt_getsockflag(socket.get(), SRTO_STREAMID, buffer.data(), &size);
  const auto input = feeds.open(key_in(buffer.substr(0, size)), client);
  if (!input) throw std::runtime_error("refused: " + input.error().reason);
  socket.set(SRTO_RCVTIMEO, kLongestSilence / 1ms);
  while ((size = srt_recvmsg(socket.get(), buffer.data(), static_cast<int>(buffer.size()))) > 0 &&
         (*input)->write(
             {reinterpret_cast<const uint8_t*>(buffer.data()), static_cast<size_t>(size)})) {
  }
}

}  // namespace

Error serve_srt(const Endpoint& endpoint, Feeds& feeds) {
  const auto failure = [&](const char* why) {
    return Error{Cause::UNAVAILABLE, fmt::format("cannot listen on {}: {}", endpoint.text(), why)};
  };
  srt_setloghandler(nullptr, [](void*, int, const char*, int, const char*, const char*) {});
  srt_startup();
  const addrinfo hints{.ai_flags = AI_PASSIVE, .ai_socktype = SOCK_DGRAM};
  addrinfo* found = nullptr;
  if (const int error = ::getaddrinfo(endpoint.host.c_str(), std::to_string(endpoint.port).c_str(),
                                      &hints, &found))
    return failure(::gai_strerror(error));
  const std::unique_ptr<addrinfo, decltype(&::freeaddrinfo)> own(found, ::freeaddrinfo);
  const SrtSocket listener(srt_create_socket());
  listener.set(SRTO_REUSEADDR, 0);
  if (own->ai_family == AF_INET6) listener.set(SRTO_IPV6ONLY, 0);
  srt_listen_callback(listener.get(), check_key, &feeds);
  if (srt_bind(listener.get(), own->ai_addr, static_cast<int>(own->ai_addrlen)) != 0 ||
      srt_listen(listener.get(), kBacklog) != 0)
    return failure(srt_getlasterror_str());
  note("takes SRT at " + endpoint.text());
  while (true) {
    sockaddr_storage address{};
    int size = sizeof address;
    const auto socket = std::make_shared<SrtSocket>(
        srt_accept(listener.get(), reinterpret_cast<sockaddr*>(&address), &size));
    if (socket->get() == SRT_INVALID_SOCK) return failure(srt_getlasterror_str());
    const std::string client = host_in(&address);
    start_connection(client, [socket, &feeds, client] { receive(*socket, feeds, client); });
  }
}

}  // namespace nadcast
