#include "nad_node/io_queue.hpp"

#include <algorithm>

namespace nadcast {
namespace {

// Leaves room for sums.
constexpr Duration kEndless = 24h;

}  // namespace

IoQueue::IoQueue(const Config& config)
    : order_(config.disk_order),
      fit_(config.fit),
      anticipation_(from_seconds(config.anticipation_ms / 1000)),
      overlap_(from_seconds(config.overlap_ms / 1000)) {}

void IoQueue::push(IoJob job) {
  if (job.io_class == IoClass::kGuaranteed) {
    guaranteed_bytes_ += job.bytes;
    guaranteed_cost_ += job.cost;
    const std::pair sweep_order(job.deadline, job.offset);
    guaranteed_.emplace(sweep_order, std::move(job));
  } else {
    const std::pair urgency(job.io_class, job.deadline);
    best_effort_.emplace(urgency, std::move(job));
  }
}

bool IoQueue::withdraw(const ReadTag& tag) {
  return std::erase_if(best_effort_, [&](const auto& entry) {
           return entry.second.tag == tag && entry.second.io_class == IoClass::kBestEffort;
         }) > 0;
}

void IoQueue::hurry(const ReadTag& tag) {
  if (order_ != DiskOrder::kEdl) return;
  const auto job =
      std::ranges::find(guaranteed_, tag, [](const auto& entry) { return entry.second.tag; });
  if (job != guaranteed_.end() && std::ranges::count(hurried_, job) == 0)
    hurried_.emplace_back(job);
}

std::optional<IoJob> IoQueue::pop(ClusterTime now, Duration slack) {
  slack = std::min(slack, kEndless);
  if (const std::optional<ClusterTime> start = next_start()) {
    if (*start <= now) return take(guaranteed_.begin());
    if (!hurried_.empty()) {
      const auto job = hurried_.front();
      const bool is_next = job->first.first == guaranteed_.begin()->first.first;
      if (is_next || job->second.cost <= *start - now) return take(job);
    }
    slack = std::min(slack - guaranteed_cost_, *start - now);
  }
  const auto job = fitting(slack + overlap_);
  if (job == best_effort_.end()) return std::nullopt;
  return std::move(best_effort_.extract(job).mapped());
}

// EDL (Curcio and others, 4.1). Reads that share a deadline count as one.
std::optional<ClusterTime> IoQueue::next_start() const {
  if (guaranteed_.empty()) return std::nullopt;
  if (order_ != DiskOrder::kEdl) return ClusterTime::min();
  const ClusterTime deadline = guaranteed_.begin()->first.first;
  ClusterTime start = deadline - anticipation_;
  for (const auto& [order, job] : guaranteed_) {
    if (job.deadline != deadline) break;
    start -= job.cost;
  }
  return start;
}

MidPoint IoQueue::place_for(Duration cost, ClusterTime deadline, ClusterTime now) const {
  const auto next = guaranteed_.upper_bound({deadline, UINT64_MAX});
  Neighbours neighbours{next == guaranteed_.begin()
                            ? std::clamp(last_deadline_, std::min(now, deadline), deadline)
                            : std::prev(next)->second.deadline};
  if (next != guaranteed_.end())
    neighbours.next_start = next->second.deadline - next->second.cost - anticipation_;
  return mid_point(neighbours, deadline - cost - anticipation_, deadline);
}

IoJob IoQueue::take(Guaranteed::const_iterator job) {
  std::erase(hurried_, job);
  guaranteed_bytes_ -= job->second.bytes;
  guaranteed_cost_ -= job->second.cost;
  last_deadline_ = job->second.deadline;
  return std::move(guaranteed_.extract(job).mapped());
}

// Curcio and others, 4.2 and 4.3.2. Whatever the policy, an urgent read that fits goes first.
IoQueue::BestEffort::const_iterator IoQueue::fitting(Duration slack) const {
  auto chosen = best_effort_.end();
  for (auto next = best_effort_.begin(); next != best_effort_.end(); ++next) {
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
