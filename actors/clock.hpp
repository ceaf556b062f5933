// The clock port: monotonic time and timers, real or virtual.
#pragma once

#include <functional>
#include <map>
#include <optional>

#include "config/duration.hpp"

namespace nadcast {

using Task = std::function<void()>;

// Time on the actor's own clock, which means nothing to any other actor.
struct LocalTime {};
using Time = std::chrono::time_point<LocalTime, Duration>;

class Clock {
 public:
  virtual ~Clock() = default;
  virtual Time now() const = 0;

  // For the host, once the time given to wake_at() has come.
  void run_due_timers();

 protected:
  // Asks the host for a call to run_due_timers(), sooner than any that is pending.
  virtual void wake_at(Time time) = 0;

 private:
  friend class Timer;
  using Key = std::pair<Time, uint64_t>;

  Key add(Time time, Task task);
  void wake_for_earliest();

  std::map<Key, Task> timers_;
  uint64_t timers_started_ = 0;
  std::optional<Time> wake_;
};

// Runs a task on the actor, once. Destroying or restarting the timer cancels it.
class Timer {
 public:
  explicit Timer(Clock& clock) : clock_(clock) {}
  ~Timer() { cancel(); }
  Timer(const Timer&) = delete;
  Timer& operator=(const Timer&) = delete;

  void at(Time time, Task task);
  void after(Duration delay, Task task) { at(clock_.now() + delay, std::move(task)); }

  // Like at(), unless the timer will already fire by then.
  void no_later_than(Time time, Task task);

  void cancel();
  bool pending() const { return key_ && clock_.timers_.contains(*key_); }

 private:
  Clock& clock_;
  std::optional<Clock::Key> key_;
};

}  // namespace nadcast
