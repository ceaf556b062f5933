#include "nad_node/io_queue.hpp"

#include <algorithm>

namespace nadcast {
namespace {

// Leaves room for sums.
constexpr Duration kEndless = 24h;
constexpr int kMostPassesOfBulk = 4;

}  // namespace

IoQueue::IoQueue(const DiskSettings& settings, const LogicalZones* zones)
    : order_(IoOrder::make(settings, zones)),
      fit_(settings.fit),
      anticipation_(from_seconds(settings.anticipation_ms / 1000)),
      overlap_(from_seconds(settings.overlap_ms / 1000)) {}

void IoQueue::push(IoJob job) {
  if (job.io_class == IoClass::kGuaranteed) {
    guaranteed_bytes_ += job.bytes;
    guaranteed_cost_ += job.cost;
    const IoOrder::Turn turn = order_->turn_of(job);
    guaranteed_.emplace(turn, std::move(job));
  } else {
    const std::tuple urgency(job.io_class, job.is_bulk, job.deadline);
    best_effort_.emplace(urgency, std::move(job));
  }
}

bool IoQueue::withdraw(const ReadTag& tag) {
  return std::erase_if(best_effort_, [&](const auto& entry) {
           return entry.second.tag == tag && entry.second.io_class == IoClass::kBestEffort;
         }) > 0;
}

void IoQueue::promote_booked(StreamId booking, uint64_t bytes, Duration time,
                             ClusterTime deadline) {
  for (auto next = best_effort_.begin(); next != best_effort_.end() && bytes > 0 && time > 0us;) {
    if (next++->second.booking != booking) continue;
    IoJob job = std::move(best_effort_.extract(std::prev(next)).mapped());
    bytes -= std::min(bytes, job.bytes);
    time -= job.cost;
    job.io_class = IoClass::kGuaranteed;
    job.deadline = deadline;
    push(std::move(job));
  }
}

void IoQueue::hurry(const ReadTag& tag) {
  if (next_start() == ClusterTime::min()) return;
  const auto job =
      std::ranges::find(guaranteed_, tag, [](const auto& entry) { return entry.second.tag; });
  if (job != guaranteed_.end() && std::ranges::count(hurried_, job) == 0)
    hurried_.emplace_back(job);
}

std::optional<IoJob> IoQueue::pop(ClusterTime now, Duration slack) {
  slack = std::min(slack, kEndless);
  if (std::optional<IoJob> job = take_from_reserve(now)) return job;
  if (const std::optional<ClusterTime> start = next_start()) {
    if (*start <= now) return take(guaranteed_.begin());
    if (!hurried_.empty()) {
      const auto job = hurried_.front();
      const bool is_next = job->first.deadline == guaranteed_.begin()->first.deadline;
      if (is_next || job->second.cost <= *start - now) return take(job);
    }
    slack = std::min(slack - guaranteed_cost_, *start - now);
  }
  return take_best_effort(slack + overlap_);
}

std::vector<Extent> IoQueue::take_prefetches(size_t count, Duration slack) {
  std::vector<Extent> extents;
  const auto take_from = [&](auto& jobs, Duration room) {
    for (auto& [turn, job] : jobs) {
      room -= job.cost;
      if (count == 0 || room < 0us) return;
      --count;
      if (std::exchange(job.wants_prefetch, false)) extents.push_back({job.offset, job.bytes});
    }
  };
  guaranteed_.empty() ? take_from(best_effort_, slack) : take_from(guaranteed_, kEndless);
  return extents;
}

std::optional<ClusterTime> IoQueue::next_start() const {
  return guaranteed_.empty() ? std::nullopt : std::optional(order_->start_of(guaranteed_));
}

MidPoint IoQueue::place_for(Duration cost, ClusterTime deadline, ClusterTime now) const {
  const auto next = guaranteed_.upper_bound({deadline, SIZE_MAX});
  Neighbours neighbours{next == guaranteed_.begin()
                            ? std::clamp(last_deadline_, std::min(now, deadline), deadline)
                            : std::prev(next)->second.deadline};
  if (next != guaranteed_.end())
    neighbours.next_start = next->second.deadline - next->second.cost - anticipation_;
  return mid_point(neighbours, deadline - cost - anticipation_, deadline);
}

std::optional<IoJob> IoQueue::take_from_reserve(ClusterTime now) {
  if (guaranteed_.empty()) return std::nullopt;
  const ClusterTime deadline = guaranteed_.begin()->first.deadline;
  const Duration room = std::min(order_->reserve_left(deadline), deadline - now - guaranteed_cost_);
  if (room <= 0us) return std::nullopt;
  const auto job = std::ranges::find_if(best_effort_, [&](const auto& entry) {
    return entry.second.booking == StreamId{} && entry.second.cost <= room;
  });
  if (job == best_effort_.end()) return std::nullopt;
  order_->use_reserve(job->second.cost);
  return std::move(best_effort_.extract(job).mapped());
}

IoJob IoQueue::take(Guaranteed::const_iterator job) {
  std::erase(hurried_, job);
  guaranteed_bytes_ -= job->second.bytes;
  guaranteed_cost_ -= job->second.cost;
  assert(guaranteed_cost_ >= 0us);
  last_deadline_ = job->second.deadline;
  return std::move(guaranteed_.extract(job).mapped());
}

std::optional<IoJob> IoQueue::take_best_effort(Duration slack) {
  const auto end = best_effort_.cend();
  const BestEffort::const_iterator bulk =
      best_effort_.lower_bound({IoClass::kBestEffort, true, ClusterTime::min()});
  auto job = fitting(best_effort_.begin(), bulk, slack);
  if (job == end ||
      (bulk_passed_ >= kMostPassesOfBulk && job->second.io_class != IoClass::kUrgent)) {
    if (const auto its_turn = fitting(bulk, end, slack); its_turn != end) job = its_turn;
  }
  if (job == end) return std::nullopt;
  bulk_passed_ = bulk == end || job->second.is_bulk ? 0 : bulk_passed_ + 1;
  return std::move(best_effort_.extract(job).mapped());
}

// Curcio and others, 4.2 and 4.3.2. Whatever the policy, an urgent read that fits goes first.
IoQueue::BestEffort::const_iterator IoQueue::fitting(BestEffort::const_iterator from,
                                                     BestEffort::const_iterator end,
                                                     Duration slack) const {
  auto chosen = best_effort_.end();
  for (auto next = from; next != end; ++next) {
    const IoJob& job = next->second;
    const bool is_urgent = job.io_class == IoClass::kUrgent;
    if (job.cost > slack) {
      if (fit_ == Fit::kFifo && !is_urgent) break;
      continue;
    }
    if (is_urgent || fit_ == Fit::kFifo || fit_ == Fit::kFirst) return next;
    if (chosen == best_effort_.end() ||
        (fit_ == Fit::kSmallest ? job.cost < chosen->second.cost : job.cost > chosen->second.cost))
      chosen = next;
  }
  return chosen;
}

}  // namespace nadcast
