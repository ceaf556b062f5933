#include "nad_node/drive.hpp"

#include <ranges>

namespace nadcast {
namespace {

constexpr size_t kUnfinishedWatched = 8;
constexpr Duration kUnfinishedIsOverdue = 1min;
constexpr size_t kMaxQueuedChores = 256;
constexpr Duration kBackgroundUrgency = 2s;

uint64_t capacity_of(const Device& device, const DiskSettings& settings) {
  const DriveModel* model = find_drive_model(settings.device).value();
  return std::min(device.capacity(), model ? model->capacity_bytes : UINT64_MAX);
}

}  // namespace

Drive::Drive(Ports& ports, const DiskSettings& settings, const ClusterClock& clock,
             std::function<Duration()> slack, Task before_next)
    : Drive(ports, settings, clock, ports.open_device()) {
  slack_ = std::move(slack);
  before_next_ = std::move(before_next);
}

Drive::Drive(Ports& ports, const DiskSettings& settings, const ClusterClock& clock,
             const std::shared_ptr<Device>& device)
    : ports_(ports),
      clock_(clock),
      capacity_(capacity_of(*device, settings)),
      store_(std::make_shared<ShardStore>(device, ports.name(), capacity_)),
      arm_(settings, *device, capacity_),
      placer_(settings, arm_.mechanics(), capacity_),
      claim_at_start_(store_->claim()),
      // A commit syncs the device and the index. It must fit in what a full house leaves.
      chore_cost_(std::min(2 * speed().access,
                           from_seconds(seconds(settings.round()) * settings.contingency))),
      queue_depth_(settings.queue_depth),
      queue_(settings, &placer_.zones()),
      hold_(ports.clock()),
      next_start_(ports.clock()) {
  look_at_store();
}

void Drive::chore(Chore chore, Task done) {
  chores_.emplace_back(std::move(chore), std::move(done));
  const auto start = [this](const IoJob& job) {
    auto [oldest, then] = std::move(chores_.front());
    chores_.pop_front();
    run(job, std::move(oldest), [this, after = std::move(then), began = ports_.now()] {
      ports_.trace(TraceKind::kDevice,
                   [&] { return TraceEvent{.name = "indexWork", .length = ports_.now() - began}; });
      finish(/*is_for_stream=*/false, {}, after);
    });
  };
  queue_.push({.deadline = clock_.now(),
               .cost = chore_cost_,
               .start = start,
               .io_class = IoClass::kUrgent});
}

bool Drive::can_take_chore() const {
  return chores_.size() < kMaxQueuedChores;
}

void Drive::in_slack(Chore chore, Task done) {
  const auto start = [this, chore = std::move(chore), done = std::move(done)](const IoJob& job) {
    run(job, chore, [this, done] { finish(/*is_for_stream=*/false, {}, done); });
  };
  queue_.push({.deadline = background_deadline(), .start = start});
}

void Drive::reclaim(Task done) {
  const auto more = std::make_shared<bool>();
  in_slack([more](ShardStore& store) { *more = store.reclaim(); },
           [this, more, done = std::move(done)] { *more ? reclaim(done) : done(); });
}

void Drive::perform(const IoJob& job, const std::function<Extent(ShardStore&)>& chore, Task done) {
  const auto moved = std::make_shared<Extent>();
  run(
      job, [moved, chore](ShardStore& store) { *moved = chore(store); },
      [this, is_for_stream = job.is_for_stream, moved, done = std::move(done)] {
        finish(is_for_stream, *moved, done);
      });
}

void Drive::pass_over(const IoJob& job, Extent extent, Task done) {
  busy_ = true;
  finish(job.is_for_stream, extent, std::move(done));
}

ClusterTime Drive::background_deadline() const {
  return clock_.now() + kBackgroundUrgency;
}

void Drive::note_index_damage(const std::string& damage) {
  index_was_damaged_ = true;
  ports_.warn("its index was damaged (" + damage + "); what it has lost will be rebuilt");
}

void Drive::report(wire::DiskReport::Builder report) const {
  report.setQueuedGuaranteed(static_cast<uint32_t>(queue_.guaranteed_jobs()));
  report.setQueuedBestEffort(static_cast<uint32_t>(queue_.size() - queue_.guaranteed_jobs()));
  report.setAccessUs(static_cast<uint32_t>(speed().access.count()));
  report.setBytesPerSecond(speed().bytes_per_second);
  report.setClusterBytes(speed().cluster_bytes);
  report.setWriteAccessUs(static_cast<uint32_t>(speed().write_access.count()));
  report.setScanBytesPerSecond(speed().scan_bytes_per_second);
  report.setCycleOverheadUs(static_cast<uint32_t>(speed().cycle_overhead.count()));
  report.setUsedBytes(used_bytes_);
  report.setCapacityBytes(capacity_);
  report.setBusyUs(busy_time_.count());
  report.setStreamsUs(streams_time_.count());
  report.setSlow(is_slow());
  report.setIndexDamaged(index_was_damaged_);
  std::vector<TitleId> overdue;
  for (const auto& [title, since] : unfinished_since_) {
    if (ports_.now() - since > kUnfinishedIsOverdue) overdue.push_back(title);
  }
  if (!overdue.empty()) write_ids(report.initUnfinished(count_of(overdue)), overdue);
}

// Only while no job has the store.
void Drive::look_at_store() {
  used_bytes_ = store_->used_bytes();
  const std::set<TitleId>& unfinished = store_->titles_without_entry();
  std::erase_if(unfinished_since_,
                [&](const auto& entry) { return !unfinished.contains(entry.first); });
  for (const TitleId title : unfinished | std::views::take(kUnfinishedWatched))
    unfinished_since_.try_emplace(title, ports_.now());
  if (store_->index_damage() != store_damage_)
    note_index_damage(store_damage_ = store_->index_damage());
}

void Drive::work_from(Time start) {
  while (!store_in_use_) {
    before_next_();
    if (busy_) return;
    job_started_ = start;
    if (const std::optional<IoJob> job = queue_.pop(clock_.now(), slack_())) {
      job->start(*job);
    } else {
      if (const auto due = queue_.next_start())
        next_start_.no_later_than(clock_.to_local(*due), [this] { work(); });
      return;
    }
  }
}

void Drive::run(const IoJob& job, Chore chore, Task done) {
  assert(!busy_ && !store_in_use_);
  busy_ = store_in_use_ = true;
  lag_.begin(ports_.now(), job.cost);
  ports_.run_blocking([store = store_, chore = std::move(chore)] { chore(*store); },
                      [this, done = std::move(done)] {
                        store_in_use_ = false;
                        lag_.end(ports_.now());
                        look_at_store();
                        done();
                      });
}

void Drive::finish(bool is_for_stream, Extent moved, Task done) {
  const Time end = std::max(ports_.now(), arm_.pass_over(moved, job_started_));
  // The next job counts from `end`, so that timers that fire late do not slow the model down.
  const auto release = [this, is_for_stream, end, done = std::move(done)] {
    busy_ = false;
    busy_time_ += end - job_started_;
    if (is_for_stream) streams_time_ += end - job_started_;
    done();
    work_from(end);
  };
  end > ports_.now() ? hold_.at(end, release) : release();
}

}  // namespace nadcast
