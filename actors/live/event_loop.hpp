// The one thread on which a node's sockets and timers take turns, and its actor if it has only one.
#pragma once

#include <memory>

#include "actors/clock.hpp"

namespace boost::asio {
class io_context;
}

namespace nadcast {

class EventLoop {
 public:
  EventLoop();
  ~EventLoop();

  static Time now();

  // Goes on until stop(), or until a task throws.
  void run();
  // Any thread may call this. run() then returns.
  void stop();

  // Other threads may call these two as well.
  void post(Task task);
  void after(Duration delay, Task task);

  boost::asio::io_context& context() { return *context_; }

 private:
  std::unique_ptr<boost::asio::io_context> context_;
};

// Waits for a descriptor that it does not own. Destroying it cancels the wait.
class ReadWatch {
 public:
  ReadWatch(EventLoop& loop, int fd);
  ~ReadWatch();

  void once_readable(Task task);

 private:
  struct State;
  std::shared_ptr<State> state_;
};

}  // namespace nadcast
