// Gives back, once shards have stopped moving, the memory that the live host lets a busy node keep.
#pragma once

#include <malloc.h>

#include "actors/live/event_loop.hpp"
#include "actors/ports.hpp"

namespace nadcast {

class HeapTrimmer {
 public:
  explicit HeapTrimmer(EventLoop& loop) : loop_(loop) {}

  void note(const Packet& packet) {
    if (packet.payload.empty()) return;
    if (std::exchange(quiet_periods_, 0) == kPeriodsToWatch) wait();
  }

 private:
  static constexpr Duration kPeriod = 2s;
  static constexpr int kPeriodsToWatch = 60;  // Windows and caches are let go of some time later.

  void wait() {
    loop_.after(kPeriod, [this] {
      if (quiet_periods_++ > 0) ::malloc_trim(0);
      if (quiet_periods_ < kPeriodsToWatch) wait();
    });
  }

  EventLoop& loop_;
  int quiet_periods_ = kPeriodsToWatch;
};

}  // namespace nadcast
