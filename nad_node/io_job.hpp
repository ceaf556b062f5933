// One piece of work for a disk's arm.
#pragma once

#include <functional>

#include "actors/cluster_clock.hpp"
#include "messages/message.hpp"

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
  StreamId booking{};  // The stream with a demand that it is part of, if any.
  bool is_write = false;
  bool is_bulk = false;         // Other best-effort work goes first, but not all of the time.
  bool wants_prefetch = false;  // A read that the device has not been told of.
};

}  // namespace nadcast
