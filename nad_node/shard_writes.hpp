// A disk's writes of shards: in pieces, in the slack or else in a recording's booked time.
#pragma once

#include <set>

#include "nad_node/damage.hpp"
#include "nad_node/drive.hpp"

namespace nadcast {

class ShardWrites {
 public:
  using OnWritten = std::function<void(const Result<>&, bool is_durable)>;

  ShardWrites(Ports& ports, const ClusterClock& clock, Drive& drive, Damage& damage)
      : ports_(ports), clock_(clock), drive_(drive), damage_(damage) {}

  // Drops a write that finds the queue full, or the same shard still in it. Its sender repeats it.
  void write(wire::Write::Reader request, const Bytes& shard, OnWritten on_written);
  // Queues the writes that have come, for which it has to ask the index.
  void place();

  // Of the writes that wait.
  std::set<TitleId> titles() const;
  bool are_refused() const;
  void report(wire::DiskReport::Builder report) const;

 private:
  struct Writing {
    ShardKey key;
    Bytes shard;
    uint32_t checksum = 0;
    StreamId booking{};
    bool is_file = false;
    bool is_recorded = false;
    bool is_bulk = false;
    OnWritten on_written;  // Empty once it has ended.
    size_t pieces_left = 0;
  };

  // Small shards that lie end to end, and share one turn of the arm and one sync.
  struct Bundle {
    Extent extent;
    std::vector<std::shared_ptr<Writing>> writings;
  };

  void add_to_bundle(const std::shared_ptr<Writing>& writing, Extent extent);
  void start(const IoJob& job, const std::shared_ptr<Bundle>& bundle);
  void start(const IoJob& job, const std::shared_ptr<Writing>& writing, Extent piece);
  void on_repaired();
  void end(Writing& writing, const Result<>& result, bool is_durable = false);

  Ports& ports_;
  const ClusterClock& clock_;
  Drive& drive_;
  Damage& damage_;

  std::set<ShardKey> queued_;
  std::vector<std::shared_ptr<Writing>> unplaced_;
  std::shared_ptr<Bundle> open_bundle_;  // It has not started yet.
  size_t queued_bytes_ = 0;
  std::optional<Time> last_failure_;
  uint64_t repaired_shards_ = 0;
  uint64_t late_writes_ = 0;
  Timer sync_timer_{ports_.clock()};
};

}  // namespace nadcast
