// Actors that copy responses into their sockets. That copy is most of a network node's work, and
// needs none of its state.
#pragma once

#include "actors/live/actor_system.hpp"

namespace nadcast {

class Senders {
 public:
  // Gets what the socket had no room for, or nothing if the socket has failed.
  using OnSent = std::function<void(std::optional<std::vector<Bytes>> rest)>;

  Senders(EventLoop& loop, ActorSystem& system, size_t count);

  // For a setting of 0. One core is the node's own, and one the kernel's and its links'.
  static size_t count_for(size_t cores) { return std::clamp<size_t>(cores, 2, 10) - 2; }

  // Whether that many bytes are worth the trip to another thread.
  bool wants(size_t bytes) const { return !senders_.empty() && bytes >= 64 * kKiB; }

  // The socket must not block, and must stay open until `on_sent` has run on the loop.
  void send(int socket, std::vector<Bytes> parts, OnSent on_sent);

 private:
  struct Sender {
    Actor actor;
    size_t jobs = 0;  // At most one for each connection.
  };

  EventLoop& loop_;
  std::vector<Sender> senders_;
};

}  // namespace nadcast
