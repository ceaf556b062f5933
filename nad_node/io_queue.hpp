// The order of a disk's work: C-SCAN within a round, and best-effort work in the slack.
#pragma once

#include <map>

#include "actors/cluster_clock.hpp"
#include "messages/message.hpp"

namespace nadcast {

// Names a read, so that one that is waiting can be found again.
struct ReadTag {
  uint64_t reader = 0;
  ShardKey key;

  bool operator==(const ReadTag&) const = default;
};

enum class IoClass {
  kGuaranteed,  // Booked in the ledger.
  kUrgent,      // Best-effort, but a viewer is waiting for it in place of a unit that was lost.
  kBestEffort,
};

struct IoJob {
  ClusterTime deadline{};
  uint64_t offset = 0;
  Duration cost{};
  ReadTag tag;
  std::function<void(const IoJob&)> start;
  IoClass io_class = IoClass::kBestEffort;
};

class IoQueue {
 public:
  void push(IoJob job);

  // Makes a waiting best-effort read guaranteed. Does nothing if there is none.
  void promote(const ReadTag& tag, ClusterTime deadline);

  // The next job. One that is best-effort must take no longer than `slack`.
  std::optional<IoJob> pop(Duration slack);

  size_t size() const { return guaranteed_.size() + best_effort_.size(); }

 private:
  // A round's reads share their deadline, so this order is one rising sweep for each round.
  std::multimap<std::pair<ClusterTime, uint64_t>, IoJob> guaranteed_;
  std::multimap<std::pair<IoClass, ClusterTime>, IoJob> best_effort_;
};

}  // namespace nadcast
