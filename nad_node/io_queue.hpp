// The order of a disk's work: guaranteed reads by deadline, and best-effort work in the slack.
#pragma once

#include <map>

#include "actors/cluster_clock.hpp"
#include "actors/config.hpp"
#include "messages/message.hpp"
#include "striping/source_choice.hpp"

namespace nadcast {

// Names a read, so that one that is waiting can be found again.
struct ReadTag {
  uint64_t reader = 0;
  ShardKey key;
  auto operator<=>(const ReadTag&) const = default;
};

enum class IoClass {
  kGuaranteed,  // Booked in the ledger.
  kUrgent,      // In place of a stream's unit that was lost. The ledger's headroom is for these.
  kBestEffort,
};

struct IoJob {
  ClusterTime deadline{};
  uint64_t offset = 0;
  Duration cost{};
  ReadTag tag;
  std::function<void(const IoJob&)> start;
  IoClass io_class = IoClass::kBestEffort;
  uint64_t bytes = 0;
  bool is_for_stream = false;
};

class IoQueue {
 public:
  explicit IoQueue(const Config& config);

  void push(IoJob job);

  // Takes out what is waiting of a best-effort read, and tells whether anything was.
  bool withdraw(const ReadTag& tag);

  // Someone is waiting for this guaranteed read, so EDL need not leave it until it is due.
  void hurry(const ReadTag& tag);

  // The next job. `slack` is the time that guaranteed reads which are yet to be queued leave.
  std::optional<IoJob> pop(ClusterTime now, Duration slack);

  // When a guaranteed read has to begin, if one is waiting.
  std::optional<ClusterTime> next_start() const;

  // For a new guaranteed read.
  MidPoint place_for(Duration cost, ClusterTime deadline, ClusterTime now) const;
  uint64_t guaranteed_bytes() const { return guaranteed_bytes_; }

  size_t size() const { return guaranteed_.size() + best_effort_.size(); }

 private:
  // A round's reads share their deadline, so this order is one rising sweep for each round.
  using Guaranteed = std::multimap<std::pair<ClusterTime, uint64_t>, IoJob>;

  // Deadlines lie a fixed time after arrival, so among equals this is the order of arrival.
  using BestEffort = std::multimap<std::pair<IoClass, ClusterTime>, IoJob>;

  IoJob take(Guaranteed::const_iterator job);
  BestEffort::const_iterator fitting(Duration slack) const;

  DiskOrder order_;
  Fit fit_;
  Duration anticipation_;
  Duration overlap_;

  Guaranteed guaranteed_;
  BestEffort best_effort_;
  std::vector<Guaranteed::const_iterator> hurried_;
  uint64_t guaranteed_bytes_ = 0;
  Duration guaranteed_cost_{};
  ClusterTime last_deadline_{};
};

}  // namespace nadcast
