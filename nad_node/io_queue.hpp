// The order of a disk's work: guaranteed reads by deadline, and best-effort work in the slack.
#pragma once

#include <map>

#include "actors/cluster_clock.hpp"
#include "actors/config.hpp"
#include "messages/message.hpp"
#include "striping/drives/zoning.hpp"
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
  StreamId booking{};  // The stream with a demand that it is part of, if any.
  bool is_write = false;
  bool is_bulk = false;  // Other best-effort work goes first, but not all of the time.
};

class IoQueue {
 public:
  // Step-sweep needs the zones.
  explicit IoQueue(const Config& config, const LogicalZones* zones = nullptr);

  void push(IoJob job);

  // Takes out what is waiting of a best-effort read, and tells whether anything was.
  bool withdraw(const ReadTag& tag);

  // Guarantees the oldest of what is waiting for a booking, as far as so many bytes go.
  void honour(StreamId booking, uint64_t bytes, ClusterTime deadline);

  // Someone is waiting for this guaranteed read, so EDL need not leave it until it is due.
  void hurry(const ReadTag& tag);

  // The next job. `slack` is the time that guaranteed reads which are yet to be queued leave.
  std::optional<IoJob> pop(ClusterTime now, Duration slack);

  // When a guaranteed read has to begin, if one is waiting.
  std::optional<ClusterTime> next_start() const;

  // For a new guaranteed read.
  MidPoint place_for(Duration cost, ClusterTime deadline, ClusterTime now) const;
  uint64_t guaranteed_bytes() const { return guaranteed_bytes_; }

  size_t guaranteed_jobs() const { return guaranteed_.size(); }
  size_t size() const { return guaranteed_.size() + best_effort_.size(); }

 private:
  // A round's jobs share their deadline. Within it, plain sweep goes by the offset alone.
  struct Turn {
    ClusterTime deadline{};
    size_t zone = 0;
    bool is_read = false;
    uint64_t reader = 0;
    uint64_t offset = 0;

    auto operator<=>(const Turn&) const = default;
  };
  using Guaranteed = std::multimap<Turn, IoJob>;
  // Deadlines lie a fixed time after arrival, so among equals this is the order of arrival.
  using BestEffort = std::multimap<std::tuple<IoClass, bool, ClusterTime>, IoJob>;

  IoJob take(Guaranteed::const_iterator job);
  Turn turn_of(const IoJob& job) const;
  std::optional<IoJob> take_for_reserved_slot(ClusterTime now);
  std::optional<IoJob> take_best_effort(Duration slack);
  BestEffort::const_iterator fitting(BestEffort::const_iterator from,
                                     BestEffort::const_iterator end, Duration slack) const;

  DiskOrder order_;
  const LogicalZones* zones_;
  Duration reserved_slot_;
  Fit fit_;
  Duration anticipation_;
  Duration overlap_;

  Guaranteed guaranteed_;
  BestEffort best_effort_;
  std::vector<Guaranteed::const_iterator> hurried_;
  uint64_t guaranteed_bytes_ = 0;
  Duration guaranteed_cost_{};
  ClusterTime last_deadline_{};
  ClusterTime slot_deadline_{};  // Of the round whose reserved slot has `slot_left_`.
  Duration slot_left_{};
  int bulk_passed_ = 0;  // How often, since it last had a turn.
};

}  // namespace nadcast
