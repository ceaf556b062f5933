// A disk's share of the cached intervals: the units that a leader has sent and its follower has yet
// to (Sarhan and Das, section 2).
#pragma once

#include <map>

#include "striping/schedule/stream_order.hpp"

namespace nadcast {

class IntervalCache {
 public:
  explicit IntervalCache(uint64_t budget_bytes) : budget_bytes_(budget_bytes) {}

  // For a new follower, or one whose plan has changed. That keeps the units which still lie in it.
  void open(const StreamPlan& follower, Round now);
  void close(StreamId follower);

  // Whether any follower would keep this unit of the leader's.
  bool wants(StreamId leader, Unit unit, Round now) const;
  void offer(StreamId leader, Unit unit, const Bytes& bytes, Round now);

  // Empty if it is not there. take() also drops it, and any before it.
  Bytes find(StreamId follower, Unit unit) const;
  Bytes take(StreamId follower, Unit unit);

  // A unit counts once for each follower that keeps it, as it does in the ledger.
  uint64_t size_bytes() const { return size_bytes_; }

 private:
  struct Follower {
    Schedule schedule;
    Interval interval;
    std::map<Unit, Bytes> units;

    // Whether the unit is within the interval now. Only such units have cache booked.
    bool spans(Unit unit, Round now) const;
  };

  template <class Unwanted>
  void drop(Follower& follower, Unwanted unwanted);
  void unlink(StreamId id, const Follower& follower);

  uint64_t budget_bytes_;
  uint64_t size_bytes_ = 0;
  std::map<StreamId, Follower> followers_;
  std::multimap<StreamId, StreamId> by_leader_;
};

}  // namespace nadcast
