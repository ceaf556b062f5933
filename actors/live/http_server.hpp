// HTTP/1.1 on the event loop, handing each request to an actor as an HttpExchange.
#pragma once

#include "actors/live/actor_system.hpp"
#include "actors/live/posix.hpp"
#include "actors/live/senders.hpp"
#include "actors/live/tls.hpp"
#include "config/ip_address.hpp"

namespace nadcast {

inline constexpr uint32_t kMaxHeaderBytes = 16 * kKiB;

// Connections past the limit that may wait to read their refusal. They need descriptors too.
inline constexpr size_t kMaxRefusedConnections = 64;

// Times are checked four times in each `header_time`, and so may be overrun by that much.
struct HttpLimits {
  size_t connections = 0;
  Duration header_time = 10s;  // From its first byte, or from the start of a connection.
  Duration silence = 60s;      // Between requests, or within a body.

  // A paused player stops reading, and may not reconnect. So a client that takes nothing is kept
  // for long, unless such clients hold too much: then those that stopped first are cut off.
  Duration stalled_after = 10s;
  Duration stall_time = 1h;
  size_t stalled_bytes = 512 * kMiB;

  size_t client_connections = 0;  // 0 is no limit.
  std::vector<AddressRange> trusted_proxies;
};

// Serves until the result is called, which closes the listener and every connection. `on_request`,
// and every callback of an exchange, runs on `actor`. Without `senders`, the loop does all writing.
// With a `certificate` it speaks HTTPS, and answers only health checks in the clear.
Task serve_http(EventLoop& loop, FileDescriptor listener, const HttpLimits& limits, Actor actor,
                std::function<void(const Exchange&)> on_request, Senders* senders = nullptr,
                std::optional<Certificate> certificate = std::nullopt);

}  // namespace nadcast
