// Applies the file manager's orders in the order in which they were sent. One that has overtaken
// another waits a moment for it; one that comes after a later one was applied is dropped.
#pragma once

#include <map>

#include "actors/clock.hpp"

namespace nadcast {

class OrderSequence {
 public:
  explicit OrderSequence(Clock& clock) : clock_(clock), timer_(clock) {}

  // Whether an order that follows `previous` can be applied at once, and so need not be copied.
  bool is_next(uint64_t previous) const { return previous <= last_; }
  void add(uint64_t sequence, uint64_t previous, Task apply);
  // For a new file manager, which counts from 1.
  void reset();

 private:
  struct Held {
    uint64_t previous;
    Time until;
    Task apply;
  };

  void apply_those_due();

  Clock& clock_;
  uint64_t last_ = 0;
  uint64_t given_up_ = 0;  // The last that was waited for in vain.
  Time hold_long_until_{};
  std::map<uint64_t, Held> held_;
  Timer timer_;
};

}  // namespace nadcast
