// A WebSocket between a direct client and a node, which the client opens. Each message is the
// length of an envelope in four bytes, the lowest first, then the envelope, and then any payload.
#pragma once

#include "actors/live/event_loop.hpp"
#include "actors/live/posix.hpp"
#include "actors/ports.hpp"

namespace nadcast {

class PacketSocket {
 public:
  struct Hooks {
    std::function<void(Packet)> on_packet;
    // Once, unless close() came first.
    std::function<void(const std::string& why)> on_closed;
  };

  virtual ~PacketSocket() = default;

  // What is sent before the socket is open waits for that.
  virtual void send(Packet packet) = 0;
  virtual size_t queued_bytes() const = 0;
  virtual bool is_open() const = 0;
  virtual void close() = 0;
};

// `url` is http://HOST[:PORT][/PATH]. No hook runs before this returns.
std::shared_ptr<PacketSocket> call_node(EventLoop& loop, const std::string& url,
                                        const std::string& capability, PacketSocket::Hooks hooks);

// Decides on a caller, who is told the error.
using LetIn = std::function<Result<PacketSocket::Hooks>(std::string_view capability,
                                                        const std::shared_ptr<PacketSocket>&)>;

// For as long as the loop runs. Callers beyond `most_connections` wait in the listener's queue.
void accept_clients(EventLoop& loop, FileDescriptor listener, size_t most_connections,
                    LetIn let_in);

}  // namespace nadcast
