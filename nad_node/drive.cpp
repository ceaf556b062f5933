#include "nad_node/drive.hpp"
#include <fmt/core.h>

namespace nadcast {
namespace {

constexpr size_t kMaxQueued = 65'536;
constexpr size_t kMaxQueuedBeforeBestEffort = 8192;
constexpr size_t kMaxQueuedChores = 256;
constexpr size_t kMaxQueuedWriteBytes = 64 * kMiB;

// Where writes and reclaiming stand among best-effort reads, which go by deadline.
constexpr Duration kBackgroundDeadline = 2s;
constexpr Duration kScrubDeadline = 1min;

// Its reader has asked elsewhere by then, and a backlog would only make the next reads late too.
constexpr int kRoundsUntilStandInIsVoid = 8;

// Only another write can tell whether a disk has recovered.
constexpr Duration kRefuseWritesFor = 1min;

auto no_such_shard() {
  return fail(Cause::NOT_FOUND, "there is no such shard");
}

}  // namespace

Drive::Drive(Ports& ports, const Config& config, const ClusterClock& clock,
             std::function<Duration()> slack)
    : ports_(ports),
      clock_(clock),
      slack_(std::move(slack)),
      model_(find_drive_model(config.device).value()),
      hold_(ports.clock()) {
  const std::shared_ptr<Device> device = ports.open_device();
  capacity_ = std::min(device->capacity(), model_ ? model_->capacity_bytes : UINT64_MAX);
  store_ = std::make_shared<ShardStore>(device, ports.name(), capacity_);
  speed_ = model_ ? model_->speed() : device->measure();
  claim_at_start_ = store_->claim();
  titles_at_start_ = store_->holdings().titles;
  used_bytes_ = store_->used_bytes();
}

void Drive::read(ShardRead read) {
  unlocated_.push_back(std::move(read));
}

void Drive::promote(const ReadTag& tag, IoClass io_class, ClusterTime deadline) {
  const auto raise = [&](auto& read) {
    read.io_class = io_class;
    read.deadline = deadline;
  };
  if (std::optional<IoJob> job = queue_.withdraw(tag)) {
    raise(*job);
    return queue_.push(std::move(*job));
  }
  for (ShardRead& read : unlocated_) {
    if (read.tag == tag && read.io_class == IoClass::kBestEffort) raise(read);
  }
}

bool Drive::cancel(const ReadTag& tag) {
  return queue_.withdraw(tag) || std::erase_if(unlocated_, [&](const ShardRead& read) {
                                   return read.tag == tag && read.io_class == IoClass::kBestEffort;
                                 }) > 0;
}

void Drive::write(const ShardKey& key, const Bytes& shard, uint32_t checksum,
                  std::function<void(Result<>)> done) {
  queued_write_bytes_ += shard.size();
  const auto start = [this, key, shard, checksum, done = std::move(done)](const IoJob& job) {
    const auto place = std::make_shared<Result<ShardPlace>>();
    run(
        job.cost, [=](ShardStore& store) { *place = store.write(key, shard, checksum); },
        [this, key, place, size = shard.size(), done] {
          queued_write_bytes_ -= size;
          if (!*place) {
            const Cause cause = place->error().cause;
            if (cause == Cause::NO_SPACE || cause == Cause::UNAVAILABLE)
              last_failed_write_ = ports_.now();
            return finish({}, [=] { done(fail(place->error())); });
          }
          if (damage_.clear(key)) ++repaired_shards_;
          finish({(*place)->offset, size}, [=] { done({}); });
        });
  };
  queue_.push({.deadline = clock_.now() + kBackgroundDeadline,
               .cost = speed_.time_to_read(shard.size()),
               .start = start});
}

void Drive::chore(Chore chore, Task done) {
  chores_.emplace_back(std::move(chore), std::move(done));
}

void Drive::reclaim(Task done) {
  const auto more = std::make_shared<bool>();
  in_slack([more](ShardStore& store) { *more = store.reclaim(); },
           [this, more, done = std::move(done)] { *more ? reclaim(done) : done(); });
}

void Drive::in_slack(Chore chore, Task done) {
  const auto start = [this, chore = std::move(chore), done = std::move(done)](const IoJob&) {
    run(0us, chore, [this, done] { finish({}, done); });
  };
  queue_.push({.deadline = clock_.now() + kBackgroundDeadline, .start = start});
}

void Drive::verify(const StoredShard& shard, Task done) {
  const auto start = [this, shard, done = std::move(done)](const IoJob&) {
    read_device(shard, /*uncached=*/true, [done](const Result<Bytes>&) { done(); });
  };
  queue_.push({.deadline = clock_.now() + kScrubDeadline,
               .cost = speed_.time_to_read(shard.place.size),
               .start = start});
}

bool Drive::can_take_read(IoClass io_class) const {
  const size_t queued = queue_.size() + unlocated_.size();
  return queued < (io_class == IoClass::kGuaranteed ? kMaxQueued : kMaxQueuedBeforeBestEffort);
}

bool Drive::can_take_write() const {
  return queued_write_bytes_ < kMaxQueuedWriteBytes && can_take_read(IoClass::kBestEffort);
}

bool Drive::can_take_chore() const {
  return chores_.size() < kMaxQueuedChores;
}

bool Drive::refuses_writes() const {
  return last_failed_write_ > ports_.now() - kRefuseWritesFor;
}

void Drive::report(wire::DiskReport::Builder report) {
  report.setAccessUs(static_cast<uint32_t>(speed_.access.count()));
  report.setBytesPerSecond(speed_.bytes_per_second);
  report.setUsedBytes(used_bytes_);
  report.setCapacityBytes(capacity_);
  report.setDeviceBytesRead(bytes_read_);
  report.setGuaranteedReads(guaranteed_reads_);
  report.setBestEffortReads(best_effort_reads_);
  report.setLateReads(late_reads_);
  report.setDamagedReads(damaged_reads_);
  report.setRepairedShards(repaired_shards_);
  report.setSlow(is_slow());
  report.setRefusesWrites(refuses_writes());
  damage_.report(report);
}

void Drive::work_from(Time start) {
  while (!busy_) {
    for (ShardRead& read : std::exchange(unlocated_, {})) enqueue(std::move(read));
    job_started_ = start;
    if (!chores_.empty()) {
      auto [chore, done] = std::move(chores_.front());
      chores_.pop_front();
      run(0us, std::move(chore), [this, then = std::move(done)] { finish({}, then); });
    } else if (const std::optional<IoJob> job = queue_.pop(slack_())) {
      job->start(*job);
    } else {
      return;
    }
  }
}

void Drive::enqueue(ShardRead read) {
  const std::optional<ShardPlace> place = store_->locate(read.tag.key);
  if (!place) return read.on_read(no_such_shard());
  IoJob job{read.deadline, place->offset, speed_.time_to_read(place->size), read.tag, {},
            read.io_class};
  job.start = [this, place, read = std::move(read)](const IoJob& due) {
    start_read(due, *place, read);
  };
  queue_.push(std::move(job));
}

void Drive::start_read(const IoJob& job, const ShardPlace& place, const ShardRead& read) {
  if (is_too_late(job)) {
    late_reads_ += job.io_class == IoClass::kGuaranteed ? 1 : 0;
    return read.on_read(fail(Cause::UNAVAILABLE, "its time has passed"));
  }
  // What the kernel has in memory is not worth the trip to another thread.
  if (const Bytes cached = model_ ? Bytes() : store_->read_if_cached(place); !cached.empty()) {
    count_read(job, place, cached);
    return read.on_read(cached);
  }
  read_device({read.tag.key, place}, /*uncached=*/false,
              [this, job, place, on_read = read.on_read](const Result<Bytes>& shard) {
                count_read(job, place, shard);
                on_read(shard);
              });
}

bool Drive::is_too_late(const IoJob& job) const {
  const Duration late = clock_.now() - job.deadline;
  if (job.io_class == IoClass::kGuaranteed) return late > (is_slow() ? 0us : clock_.round_length());
  return job.io_class == IoClass::kUrgent &&
         late > kRoundsUntilStandInIsVoid * clock_.round_length();
}

void Drive::read_device(const StoredShard& shard, bool uncached,
                        std::function<void(const Result<Bytes>&)> on_read) {
  const auto bytes = std::make_shared<Result<Bytes>>();
  const auto read = [bytes, shard, uncached](ShardStore& store) {
    *bytes = store.read(shard.place, uncached);
    // Its title may have been removed while the read was waiting.
    if (!*bytes && !store.locate(shard.key)) *bytes = no_such_shard();
  };
  run(speed_.time_to_read(shard.place.size), read,
      [this, shard, bytes, uncached, on_read = std::move(on_read)] {
        // A cache may still have good bytes of a bad medium.
        if (uncached || !*bytes) note_health(shard.key, *bytes);
        finish({shard.place.offset, shard.place.size}, [=] { on_read(*bytes); });
      });
}

void Drive::note_health(const ShardKey& key, const Result<Bytes>& shard) {
  if (shard) return void(damage_.clear(key));
  if (shard.error().cause != Cause::DAMAGED || !damage_.mark(key)) return;
  ports_.log(fmt::format("shard {} of stripe {} of title {:016x} is unusable: {}", key.index,
                         key.stripe, raw(key.title), shard.error().reason));
  if (on_damage_) on_damage_();
}

void Drive::count_read(const IoJob& job, const ShardPlace& place, const Result<Bytes>& shard) {
  bytes_read_ += place.size;
  const bool guaranteed = job.io_class == IoClass::kGuaranteed;
  ++(guaranteed ? guaranteed_reads_ : best_effort_reads_);
  if (guaranteed && clock_.now() > job.deadline) ++late_reads_;
  if (!shard && shard.error().cause == Cause::DAMAGED) ++damaged_reads_;
}

void Drive::run(Duration cost, Chore chore, Task done) {
  busy_ = true;
  lag_.begin(ports_.now(), cost);
  ports_.run_blocking([store = store_, chore = std::move(chore)] { chore(*store); },
                      std::move(done));
}

void Drive::finish(Extent moved, Task done) {
  Time end = ports_.now();
  lag_.end(end);
  if (model_ && moved.size > 0) {
    end = std::max(end, job_started_ + model_->service_time(head_, moved.offset, moved.size));
    head_ = moved.end();
  }
  // The next job counts from `end`, so that timers that fire late do not slow the model down.
  const auto release = [this, end, done = std::move(done)] {
    busy_ = false;
    used_bytes_ = store_->used_bytes();
    done();
    work_from(end);
  };
  end > ports_.now() ? hold_.at(end, release) : release();
}

}  // namespace nadcast
