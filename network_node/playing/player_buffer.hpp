// Estimates how much a player has left to play, from when it asks for segments and gets them.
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
  }

  // No player waits until it is nearly dry before it asks. One that seems to has paused.
  void on_request(Time now) {
    const std::optional<Time> idle_since = std::exchange(idle_since_, std::nullopt);
    if (idle_since && *runs_dry_ - now < last_length_ / 2) *runs_dry_ += now - *idle_since;
  }

  void on_sent(Time now, Duration length) {
    runs_dry_ = std::max(runs_dry_.value_or(now), now) + length;
    idle_since_ = now;
    last_length_ = length;
  }

  // When it stalls unless the segment that it has asked for comes. Absent if it has asked for none,
  // or has yet to start.
  std::optional<Time> deadline() const { return idle_since_ ? std::nullopt : runs_dry_; }

 private:
  std::optional<Time> runs_dry_;
  std::optional<Time> idle_since_;  // When it got a segment, until it asks for the next.
  Duration last_length_{};
};

}  // namespace nadcast
