#include "nad_node/io_queue.hpp"

namespace nadcast {

void IoQueue::push(IoJob job) {
  if (job.io_class == IoClass::kGuaranteed) {
    const std::pair sweep_order(job.deadline, job.offset);
    guaranteed_.emplace(sweep_order, std::move(job));
  } else {
    const std::pair urgency(job.io_class, job.deadline);
    best_effort_.emplace(urgency, std::move(job));
  }
}

void IoQueue::promote(const ReadTag& tag, ClusterTime deadline) {
  const auto waiting = std::ranges::find_if(
      best_effort_, [&](const auto& entry) { return entry.second.tag == tag; });
  if (waiting == best_effort_.end()) return;
  IoJob job = std::move(best_effort_.extract(waiting).mapped());
  job.io_class = IoClass::kGuaranteed;
  job.deadline = deadline;
  push(std::move(job));
}

std::optional<IoJob> IoQueue::pop(Duration slack) {
  if (!guaranteed_.empty()) return std::move(guaranteed_.extract(guaranteed_.begin()).mapped());
  const auto fitting = std::ranges::find_if(
      best_effort_, [&](const auto& entry) { return entry.second.cost <= slack; });
  if (fitting == best_effort_.end()) return std::nullopt;
  return std::move(best_effort_.extract(fitting).mapped());
}

}  // namespace nadcast
