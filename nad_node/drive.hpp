// A disk's one arm. It works on the store one job at a time, in the queue's order, and with a drive
// model holds each job for as long as that drive would take.
#pragma once

#include <deque>

#include "actors/config.hpp"
#include "actors/ports.hpp"
#include "nad_node/damage.hpp"
#include "nad_node/io_queue.hpp"
#include "nad_node/lag_meter.hpp"
#include "nad_node/shard_store.hpp"
#include "striping/drive_model.hpp"

namespace nadcast {

struct ShardRead {
  ReadTag tag;
  ClusterTime deadline{};
  IoClass io_class = IoClass::kBestEffort;

  // Gets the whole shard, verified; or NOT_FOUND, or DAMAGED, or UNAVAILABLE if it was too late.
  std::function<void(Result<Bytes>)> on_read;
};

class Drive {
 public:
  using Chore = std::function<void(ShardStore&)>;

  // `slack` tells how long a best-effort job that started now could take.
  Drive(Ports& ports, const Config& config, const ClusterClock& clock,
        std::function<Duration()> slack);

  // These only queue, so that a round's reads are sorted together. Call work() afterwards.
  void read(ShardRead read);

  void write(const ShardKey& key, const Bytes& shard, uint32_t checksum,
             std::function<void(Result<>)> done);

  // Short work on the index, which goes before all else. `chore` runs away from the actor.
  void chore(Chore chore, Task done);

  // Frees the shards of removed titles, a few at a time, between reads.
  void reclaim(Task done);

  // For a best-effort read that has not started. cancel() tells whether there was one, whose
  // callback then never runs.
  void promote(const ReadTag& tag, IoClass io_class, ClusterTime deadline);
  bool cancel(const ReadTag& tag);

  // Work on the index, and reading a shard only to see that it is sound.
  void in_slack(Chore chore, Task done);
  void verify(const StoredShard& shard, Task done);

  void work() { work_from(ports_.now()); }

  bool can_take_read(IoClass io_class) const;
  bool can_take_write() const;
  bool can_take_chore() const;

  DeviceSpeed speed() const { return speed_; }
  bool is_slow() const { return lag_.is_slow(ports_.now()); }
  bool refuses_writes() const;

  Claim claim_at_start() const { return claim_at_start_; }
  const std::vector<TitleId>& titles_at_start() const { return titles_at_start_; }

  // Reads mark what they cannot read, and clear what they can; so do writes.
  Damage& damage() { return damage_; }
  void on_damage(Task task) { on_damage_ = std::move(task); }

  void report(wire::DiskReport::Builder report);

 private:
  void work_from(Time start);
  void enqueue(ShardRead read);
  void start_read(const IoJob& job, const ShardPlace& place, const ShardRead& read);
  bool is_too_late(const IoJob& job) const;
  void read_device(const StoredShard& shard, bool uncached,
                   std::function<void(const Result<Bytes>&)> on_read);
  void note_health(const ShardKey& key, const Result<Bytes>& shard);
  void count_read(const IoJob& job, const ShardPlace& place, const Result<Bytes>& shard);
  void run(Duration cost, Chore chore, Task done);

  // Ends the job at hand once the model allows, having moved the head over `moved`.
  void finish(Extent moved, Task done);

  Ports& ports_;
  const ClusterClock& clock_;
  std::function<Duration()> slack_;
  const DriveModel* model_;
  uint64_t capacity_ = 0;
  std::shared_ptr<ShardStore> store_;
  DeviceSpeed speed_;
  Claim claim_at_start_;
  std::vector<TitleId> titles_at_start_;
  Damage damage_;
  Task on_damage_;
  LagMeter lag_;
  std::optional<Time> last_failed_write_;

  std::deque<std::pair<Chore, Task>> chores_;
  std::vector<ShardRead> unlocated_;  // The index cannot be asked while a job is using it.
  IoQueue queue_;
  size_t queued_write_bytes_ = 0;

  bool busy_ = false;
  Time job_started_{};
  uint64_t head_ = 0;
  Timer hold_;

  uint64_t used_bytes_ = 0;
  uint64_t bytes_read_ = 0;
  uint64_t guaranteed_reads_ = 0;
  uint64_t best_effort_reads_ = 0;
  uint64_t late_reads_ = 0;
  uint64_t damaged_reads_ = 0;
  uint64_t repaired_shards_ = 0;
};

}  // namespace nadcast
