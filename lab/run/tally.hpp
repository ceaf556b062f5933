// What an audience's visits add up to.
#pragma once

#include "lab/run/audience.hpp"
#include "lab/run/statistics.hpp"

namespace nadcast {

// Over a span of time. A request counts where it is answered, and a stall where it begins.
struct Tally {
  Duration span{};
  double arrivals = 0;
  double served = 0;
  double defected = 0;
  double failed = 0;
  double served_wait_s = 0;
  double watching_s = 0;
  double waiting_s = 0;
  double stalls = 0;

  static Tally of(const std::deque<Visit>& visits, Duration from, Duration until);

  double concurrent_viewers() const { return watching_s / seconds(span); }
  std::optional<double> mean_wait_s() const { return ratio(served_wait_s, served); }
  std::optional<double> defection() const { return ratio(defected, served + defected); }
};

}  // namespace nadcast
