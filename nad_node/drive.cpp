#include "nad_node/drive.hpp"

namespace nadcast {
namespace {

constexpr size_t kMaxQueued = 65'536;
constexpr size_t kMaxQueuedBeforeBestEffort = 8192;
constexpr size_t kMaxQueuedChores = 256;
constexpr size_t kMaxQueuedWriteBytes = 64 * kMiB;

// Where writes and reclaiming stand among best-effort reads, which go by deadline.
constexpr Duration kBackgroundDeadline = 2s;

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
  used_bytes_ = store_->used_bytes();
}

void Drive::read(ShardRead read) {
  unlocated_.push_back(std::move(read));
}

void Drive::promote(const ReadTag& tag, ClusterTime deadline) {
  queue_.promote(tag, deadline);
  for (ShardRead& read : unlocated_) {
    if (read.tag != tag) continue;
    read.io_class = IoClass::kGuaranteed;
    read.deadline = deadline;
  }
}

void Drive::write(const ShardKey& key, const Bytes& shard, uint32_t checksum,
                  std::function<void(Result<>)> done) {
  queued_write_bytes_ += shard.size();
  const auto start = [this, key, shard, checksum, done = std::move(done)](const IoJob&) {
    const auto place = std::make_shared<Result<ShardPlace>>();
    run([=](ShardStore& store) { *place = store.write(key, shard, checksum); },
        [this, place, size = shard.size(), done] {
          queued_write_bytes_ -= size;
          if (!*place) return finish({}, [=] { done(fail(place->error())); });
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
  const auto start = [this, done = std::move(done)](const IoJob&) {
    const auto more = std::make_shared<bool>();
    run([more](ShardStore& store) { *more = store.reclaim(); },
        [this, more, done] { finish({}, *more ? [this, done] { reclaim(done); } : done); });
  };
  queue_.push({.deadline = clock_.now() + kBackgroundDeadline, .start = start});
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

void Drive::report(wire::DiskReport::Builder report) const {
  report.setAccessUs(static_cast<uint32_t>(speed_.access.count()));
  report.setBytesPerSecond(speed_.bytes_per_second);
  report.setUsedBytes(used_bytes_);
  report.setCapacityBytes(capacity_);
  report.setDeviceBytesRead(bytes_read_);
  report.setGuaranteedReads(guaranteed_reads_);
  report.setBestEffortReads(best_effort_reads_);
  report.setLateReads(late_reads_);
  report.setDamagedReads(damaged_reads_);
}

void Drive::work_from(Time start) {
  while (!busy_) {
    for (ShardRead& read : std::exchange(unlocated_, {})) enqueue(std::move(read));
    job_started_ = start;
    if (!chores_.empty()) {
      auto [chore, done] = std::move(chores_.front());
      chores_.pop_front();
      run(std::move(chore), [this, then = std::move(done)] { finish({}, then); });
    } else if (const std::optional<IoJob> job = queue_.pop(slack_())) {
      job->start(*job);
    } else {
      return;
    }
  }
}

void Drive::enqueue(ShardRead read) {
  const std::optional<ShardPlace> place = store_->locate(read.tag.key);
  if (!place) return read.on_read(fail(Cause::NOT_FOUND, "there is no such shard"));
  IoJob job{read.deadline, place->offset, speed_.time_to_read(place->size), read.tag, {},
            read.io_class};
  job.start = [this, place, read = std::move(read)](const IoJob& due) {
    start_read(due, *place, read);
  };
  queue_.push(std::move(job));
}

void Drive::start_read(const IoJob& job, const ShardPlace& place, const ShardRead& read) {
  // What the kernel has in memory is not worth the trip to another thread.
  if (const Bytes cached = model_ ? Bytes() : store_->read_if_cached(place); !cached.empty()) {
    count_read(job, place, cached);
    return read.on_read(cached);
  }
  const auto shard = std::make_shared<Result<Bytes>>();
  run([shard, place](ShardStore& store) { *shard = store.read(place); },
      [this, job, place, shard, on_read = read.on_read] {
        finish({place.offset, place.size}, [=, this] {
          count_read(job, place, *shard);
          on_read(*shard);
        });
      });
}

void Drive::count_read(const IoJob& job, const ShardPlace& place, const Result<Bytes>& shard) {
  bytes_read_ += place.size;
  const bool guaranteed = job.io_class == IoClass::kGuaranteed;
  ++(guaranteed ? guaranteed_reads_ : best_effort_reads_);
  if (guaranteed && clock_.now() > job.deadline) ++late_reads_;
  if (!shard) ++damaged_reads_;
}

void Drive::run(Chore chore, Task done) {
  busy_ = true;
  ports_.run_blocking([store = store_, chore = std::move(chore)] { chore(*store); },
                      std::move(done));
}

void Drive::finish(Extent moved, Task done) {
  Time end = ports_.now();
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
