// For tests that speak TCP themselves, to a cluster or to a server on a loop of their own.
#pragma once

#include "actors/live/event_loop.hpp"
#include "actors/live/posix.hpp"

namespace nadcast::test {

// Runs the loop, and fails the test if `condition` has not come true in a minute.
void run_until(EventLoop& loop, const std::function<bool()>& condition);

uint16_t port_in(const std::string& url);

// A connection to a port of 127.0.0.1. It never blocks, and reads only when told to.
class Client {
 public:
  explicit Client(uint16_t port);

  // Returns how much the kernel took.
  size_t send(std::string_view bytes);

  // All that has come so far.
  const std::string& read();

  // Whether the server has closed or reset the connection. Reads nothing.
  bool is_closed() const;

 private:
  FileDescriptor socket_;
  std::string received_;
};

}  // namespace nadcast::test
