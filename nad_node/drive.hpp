// A disk's work on its store: one job at a time, in the queue's order, and with a drive model each
// for as long as that drive would take.
#pragma once

#include <deque>

#include "actors/ports.hpp"
#include "nad_node/arm.hpp"
#include "nad_node/io_queue.hpp"
#include "nad_node/lag_meter.hpp"
#include "nad_node/placer.hpp"
#include "nad_node/settings.hpp"
#include "nad_node/shard_store.hpp"

namespace nadcast {

class Drive {
 public:
  using Chore = std::function<void(ShardStore&)>;

  // `slack` tells how long a best-effort job that started now could take. `before_next` runs
  // whenever the store may be asked and a job could be chosen.
  Drive(Ports& ports, const DiskSettings& settings, const ClusterClock& clock,
        std::function<Duration()> slack, Task before_next);

  // Short work on the index. It is urgent, but waits for booked reads. Chores keep their order, and
  // run away from the actor.
  void chore(Chore chore, Task done);
  bool can_take_chore() const;

  // The same, as best-effort work.
  void in_slack(Chore chore, Task done);

  // Frees the shards of removed titles, a few at a time, between reads.
  void reclaim(Task done);

  // Pushing only queues, so that a round's reads are sorted together. Call work() afterwards.
  IoQueue& queue() { return queue_; }
  const IoQueue& queue() const { return queue_; }
  void work() { work_from(ports_.now()); }

  // For a job's `start`. The chore, if there is one, runs away from the actor and gives the extent
  // that it passed over. `done` follows once the model allows.
  void perform(const IoJob& job, const std::function<Extent(ShardStore&)>& chore, Task done);
  void pass_over(const IoJob& job, Extent extent, Task done);

  // Only from `before_next` or a job's `start`.
  ShardStore& store() { return *store_; }

  // What the device may work on beside `job`, which is about to start.
  std::vector<Extent> reads_to_prefetch(const IoJob& job) {
    return queue_.take_prefetches(queue_depth_ - 1, slack_() - job.cost);
  }

  const Arm& arm() const { return arm_; }
  Placer& placer() { return placer_; }
  DeviceSpeed speed() const { return arm_.speed(); }
  bool is_slow() const { return lag_.is_slow(ports_.now()); }

  // Where background work stands among best-effort reads, which go by deadline.
  ClusterTime background_deadline() const;

  Claim claim_at_start() const { return claim_at_start_; }
  const Holdings& holdings_at_start() const { return store_->holdings(); }

  // Logs it, and has it reported for the rest of this incarnation.
  void note_index_damage(const std::string& damage);

  void report(wire::DiskReport::Builder report) const;

 private:
  Drive(Ports& ports, const DiskSettings& settings, const ClusterClock& clock,
        const std::shared_ptr<Device>& device);

  void look_at_store();
  void work_from(Time start);
  void run(const IoJob& job, Chore chore, Task done);
  void finish(bool is_for_stream, Extent moved, Task done);

  Ports& ports_;
  const ClusterClock& clock_;
  std::function<Duration()> slack_;
  Task before_next_;
  uint64_t capacity_;
  std::shared_ptr<ShardStore> store_;
  Arm arm_;
  Placer placer_;
  Claim claim_at_start_;
  LagMeter lag_;
  Duration chore_cost_;
  size_t queue_depth_;

  std::deque<std::pair<Chore, Task>> chores_;
  IoQueue queue_;

  bool busy_ = false;
  bool store_in_use_ = false;
  Time job_started_{};
  Timer hold_;
  Timer next_start_;

  std::map<TitleId, Time> unfinished_since_;  // Of the first few.
  uint64_t used_bytes_ = 0;
  std::string store_damage_;  // What the store last told of.
  bool index_was_damaged_ = false;
  Duration busy_time_{};
  Duration streams_time_{};
};

}  // namespace nadcast
