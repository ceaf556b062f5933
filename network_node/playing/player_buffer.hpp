// Estimates how much a player has left to play, from when it asks for segments and gets them.
// It assumes normal speed.
#pragma once

#include <algorithm>
#include <utility>

#include "actors/clock.hpp"

namespace nadcast {

class PlayerBuffer {
 public:
  // The player has nothing, and starts to play with the next segment that it gets.
  void clear() { *this = {}; }

  // For a player that has been playing elsewhere.
  void assume(Time now, Duration in_hand) {
    clear();
    runs_dry_ = now + in_hand;
    is_assumed_ = true;
  }

  // It has turned out to have had this much more than was assumed. Only the first call counts.
  void correct_assumption(Duration more) {
    if (std::exchange(is_assumed_, false) && runs_dry_) *runs_dry_ += more;
  }

  // A player that asks for anything but this segment again, or the next, has dropped its buffer.
  // One that was idle for longer than playing would explain has paused.
  void on_request(Time now, uint32_t segment) {
    if (!asked_ || segment - *asked_ > 1) {
      if (asked_) clear();
      unsent_ = segment;
    }
    const bool was_idle = runs_dry_ && asked_ && *asked_ < unsent_ && segment == unsent_;
    if (was_idle && (*runs_dry_ - now < last_length_ / 2 || now - last_sent_ > 2 * last_length_))
      *runs_dry_ += now - last_sent_;
    asked_ = segment;
  }

  // Each segment counts once, even if it is sent in ranges, or after the next has been asked for.
  void on_sent(Time now, uint32_t segment, Duration length) {
    if (!asked_ || segment < unsent_ || segment > *asked_) return;
    runs_dry_ = std::max(runs_dry_.value_or(now), now) + length;
    unsent_ = segment + 1;
    last_sent_ = now;
    last_length_ = length;
  }

  // When it stalls unless the segment that it has asked for comes. Absent if it is waiting for
  // none, or has yet to start.
  std::optional<Time> deadline() const {
    return asked_ && *asked_ >= unsent_ ? runs_dry_ : std::nullopt;
  }

  bool awaits_first() const { return asked_ && !runs_dry_; }

 private:
  std::optional<Time> runs_dry_;
  std::optional<uint32_t> asked_;  // The segment that it asked for last.
  uint32_t unsent_ = 0;            // The first segment that has not been counted.
  bool is_assumed_ = false;
  Time last_sent_{};
  Duration last_length_{};
};

}  // namespace nadcast
