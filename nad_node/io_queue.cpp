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

std::optional<IoJob> IoQueue::withdraw(const ReadTag& tag) {
  const auto waiting = std::ranges::find_if(best_effort_, [&](const auto& entry) {
    return entry.second.tag == tag && entry.second.io_class == IoClass::kBestEffort;
  });
  if (waiting == best_effort_.end()) return std::nullopt;
  return std::move(best_effort_.extract(waiting).mapped());
}

std::optional<IoJob> IoQueue::pop(Duration slack) {
  if (!guaranteed_.empty()) return std::move(guaranteed_.extract(guaranteed_.begin()).mapped());
  const auto fitting = std::ranges::find_if(
      best_effort_, [&](const auto& entry) { return entry.second.cost <= slack; });
  if (fitting == best_effort_.end()) return std::nullopt;
  return std::move(best_effort_.extract(fitting).mapped());
}

}  // namespace nadcast
