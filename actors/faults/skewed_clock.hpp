// An actor's monotonic clock as a function of its host's. It may run fast or slow, and leap ahead,
// but never goes back. After a change, the host must ask anew for any wake-up that is pending.
#pragma once

#include <cassert>
#include <cmath>

#include "actors/clock.hpp"

namespace nadcast {

class SkewedClock {
 public:
  Time reading_at(Time host) const {
    const Duration passed = host - since_;
    if (rate_ == 1) return reading_ + passed;
    return reading_ + Duration(std::llround(static_cast<double>(passed.count()) * rate_));
  }

  // A time of the host by which the clock has reached `reading`, and only just.
  Time host_time_of(Time reading) const {
    const Duration ahead = reading - reading_;
    if (rate_ == 1) return since_ + ahead;
    return since_ + Duration(std::llround(std::ceil(static_cast<double>(ahead.count()) / rate_)));
  }

  double rate() const { return rate_; }

  void set_rate(double rate, Time host_now) {
    assert(rate > 0);
    reading_ = reading_at(host_now);
    since_ = host_now;
    rate_ = rate;
  }

  void step(Duration ahead) {
    assert(ahead >= 0us);
    reading_ += ahead;
  }

 private:
  Time since_{};
  Time reading_{};  // At `since_`.
  double rate_ = 1;
};

}  // namespace nadcast
