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
};

class IoQueue {
 public:
  void push(IoJob job);

  // Takes out a best-effort read that is waiting, if there is one.
  std::optional<IoJob> withdraw(const ReadTag& tag);

  // The next job. One that is best-effort must take no longer than `slack`.
  std::optional<IoJob> pop(Duration slack);

  size_t size() const { return guaranteed_.size() + best_effort_.size(); }

 private:
  // A round's reads share their deadline, so this order is one rising sweep for each round.
  std::multimap<std::pair<ClusterTime, uint64_t>, IoJob> guaranteed_;
  std::multimap<std::pair<IoClass, ClusterTime>, IoJob> best_effort_;
};

}  // namespace nadcast
