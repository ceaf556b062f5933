// Tells when a device has become much slower than admission counts on.
#pragma once

#include <algorithm>
#include <optional>

#include "actors/clock.hpp"

namespace nadcast {

// A leaky bucket of the time that jobs took beyond their cost.
class LagMeter {
 public:
  void begin(Time now, Duration cost) { due_ = now + cost + kTolerance; }

  void end(Time now) {
    lag_ = std::min(lag_at(now), 2 * kTooMuch);
    as_of_ = now;
    due_.reset();
  }

  // Also while a job hangs.
  bool is_slow(Time now) const { return lag_at(now) > kTooMuch; }

 private:
  static constexpr Duration kTolerance = 5ms;
  static constexpr Duration kTooMuch = 200ms;
  static constexpr int kLeakDivisor = 10;

  Duration lag_at(Time now) const {
    const Duration left = std::max(lag_ - (now - as_of_) / kLeakDivisor, 0us);
    return left + std::max(now - due_.value_or(now), 0us);
  }

  Duration lag_{};
  Time as_of_{};
  std::optional<Time> due_;
};

}  // namespace nadcast
