// The order of a disk's work: guaranteed reads by deadline, and best-effort work in the slack.
#pragma once

#include "nad_node/io_order.hpp"
#include "striping/source_choice.hpp"

namespace nadcast {

class IoQueue {
 public:
  // Step-sweep needs the zones.
  explicit IoQueue(const DiskSettings& settings, const LogicalZones* zones = nullptr);

  void push(IoJob job);

  // Takes out what is waiting of a best-effort read, and tells whether anything was.
  bool withdraw(const ReadTag& tag);

  // Guarantees the oldest of what is waiting for a booking, as far as its bytes and time go.
  void promote_booked(StreamId booking, uint64_t bytes, Duration time, ClusterTime deadline);

  // Someone is waiting for this guaranteed read, so EDL need not leave it until it is due.
  void hurry(const ReadTag& tag);

  // The next job. `slack` is the time that guaranteed reads which are yet to be queued leave.
  std::optional<IoJob> pop(ClusterTime now, Duration slack);

  // Of the next `count` jobs, the reads that the device has not been told of. Best-effort ones must
  // fit in `slack` together, as the device does not know what is booked.
  std::vector<Extent> take_prefetches(size_t count, Duration slack);

  // When a guaranteed read has to begin, if one is waiting.
  std::optional<ClusterTime> next_start() const;

  // For a new guaranteed read.
  MidPoint place_for(Duration cost, ClusterTime deadline, ClusterTime now) const;
  uint64_t guaranteed_bytes() const { return guaranteed_bytes_; }

  const IoOrder& order() const { return *order_; }
  size_t guaranteed_jobs() const { return guaranteed_.size(); }
  size_t size() const { return guaranteed_.size() + best_effort_.size(); }

 private:
  using Guaranteed = IoOrder::Jobs;
  // Deadlines lie a fixed time after arrival, so among equals this is the order of arrival.
  using BestEffort = std::multimap<std::tuple<IoClass, bool, ClusterTime>, IoJob>;

  IoJob take(Guaranteed::const_iterator job);
  std::optional<IoJob> take_from_reserve(ClusterTime now);
  std::optional<IoJob> take_best_effort(Duration slack);
  BestEffort::const_iterator fitting(BestEffort::const_iterator from,
                                     BestEffort::const_iterator end, Duration slack) const;

  std::unique_ptr<IoOrder> order_;
  Fit fit_;
  Duration anticipation_;
  Duration overlap_;

  Guaranteed guaranteed_;
  BestEffort best_effort_;
  std::vector<Guaranteed::const_iterator> hurried_;
  uint64_t guaranteed_bytes_ = 0;
  Duration guaranteed_cost_{};
  ClusterTime last_deadline_{};
  int bulk_passed_ = 0;  // How often, since it last had a turn.
};

}  // namespace nadcast
