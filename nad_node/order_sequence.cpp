#include "nad_node/order_sequence.hpp"

#include <algorithm>

namespace nadcast {
namespace {

// After this the missing order is taken to be lost, which the heartbeats' digests then repair.
// A verdict that waits for longer is not heeded, so that is only for a link that has shown the
// need.
constexpr Duration kUsualHold = 110ms;
constexpr Duration kLongHold = 250ms;
constexpr Duration kHoldLongFor = 1min;
constexpr size_t kMostHeld = 256;

}  // namespace

void OrderSequence::add(uint64_t sequence, uint64_t previous, Task apply) {
  if (sequence == given_up_) hold_long_until_ = clock_.now() + kHoldLongFor;
  if (sequence <= last_) return;
  if (is_next(previous)) {
    last_ = sequence;
    apply();
  } else {
    const Duration hold = clock_.now() < hold_long_until_ ? kLongHold : kUsualHold;
    held_.emplace(sequence, Held{previous, clock_.now() + hold, std::move(apply)});
  }
  apply_those_due();
}

void OrderSequence::reset() {
  last_ = given_up_ = 0;
  held_.clear();
}

void OrderSequence::apply_those_due() {
  while (!held_.empty()) {
    const Held& first = held_.begin()->second;
    if (!is_next(first.previous) && first.until > clock_.now() && held_.size() <= kMostHeld)
      return timer_.at(first.until, [this] { apply_those_due(); });
    const auto due = held_.extract(held_.begin());
    if (due.key() <= last_) continue;
    if (!is_next(due.mapped().previous)) given_up_ = due.mapped().previous;
    last_ = due.key();
    due.mapped().apply();
  }
}

}  // namespace nadcast
