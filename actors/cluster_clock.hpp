// Cluster time: the file manager's monotonic clock, on which every actor counts the same rounds.
#pragma once

#include <algorithm>

#include "actors/clock.hpp"

namespace nadcast {

struct SharedTime {};
using ClusterTime = std::chrono::time_point<SharedTime, Duration>;
using Round = int64_t;

inline ClusterTime cluster_time(int64_t microseconds) {
  return ClusterTime(Duration(microseconds));
}

template <class Frame>
int64_t microseconds(std::chrono::time_point<Frame, Duration> time) {
  return time.time_since_epoch().count();
}

class ClusterClock {
 public:
  ClusterClock(const Clock& clock, Duration round) : clock_(clock), round_(round) {}

  bool aligned() const { return offset_.has_value(); }

  // The cluster's clock read `reading` at some moment between `asked` and now. The offset moves
  // only as far as that proves it wrong, so a slow or stale reply does no harm.
  void align(Time asked, ClusterTime reading) {
    const Duration least = reading.time_since_epoch() - clock_.now().time_since_epoch();
    const Duration most = std::max(least, reading.time_since_epoch() - asked.time_since_epoch());
    // No link is so long that a reply takes over a second, so someone was frozen.
    const Duration way_back = most - least > 1s ? 0us : (most - least) / 2;
    offset_ = std::clamp(offset_.value_or(least + way_back), least, most);
  }

  ClusterTime now() const { return to_cluster(clock_.now()); }
  ClusterTime to_cluster(Time time) const {
    return ClusterTime(time.time_since_epoch() + offset());
  }
  Time to_local(ClusterTime time) const { return Time(time.time_since_epoch() - offset()); }

  Duration round_length() const { return round_; }
  Round round() const { return now().time_since_epoch() / round_; }
  Round first_round_after(Duration delay) const {
    return (now() + delay).time_since_epoch() / round_ + 1;
  }
  Time start_of(Round round) const { return to_local(ClusterTime(round * round_)); }
  Time end_of(Round round) const { return start_of(round + 1); }

 private:
  Duration offset() const { return offset_.value_or(0us); }

  const Clock& clock_;
  Duration round_;
  std::optional<Duration> offset_;
};

}  // namespace nadcast
