#include "lab/run/tally.hpp"

#include <algorithm>

namespace nadcast {

Tally Tally::of(const std::deque<Visit>& visits, Duration from, Duration until) {
  const auto within = [&](Duration time) { return time >= from && time < until; };
  const auto overlap = [&](Duration begin, Duration end) {
    return seconds(std::max(std::min(end, until) - std::max(begin, from), 0us));
  };
  Tally tally{until - from};
  for (const Visit& visit : visits) {
    if (within(visit.arrived)) ++tally.arrivals;
    tally.watching_s += overlap(visit.watched_from, visit.watched_until);
    tally.waiting_s += overlap(visit.arrived, visit.answered());
    tally.stalls += static_cast<double>(std::ranges::count_if(visit.stalls, within, &Stall::began));
    if (!within(visit.answered())) continue;
    if (visit.outcome == Visit::Outcome::kDefected) ++tally.defected;
    if (visit.outcome == Visit::Outcome::kFailed) ++tally.failed;
    if (visit.outcome != Visit::Outcome::kServed) continue;
    ++tally.served;
    tally.served_wait_s += seconds(visit.wait);
  }
  return tally;
}

}  // namespace nadcast
