#include "network_node/healing/heal_jobs.hpp"

namespace nadcast {
namespace {

// A file manager gives two at a time, but its predecessors' may still be running.
constexpr size_t kMaxJobs = 4;

}  // namespace

void HealJobs::on_order(wire::Heal::Reader order) {
  const uint64_t id = order.getJob();
  if (jobs_.contains(id) || order.which() > wire::Heal::REPLACE) return;
  if (jobs_.size() == kMaxJobs)
    return tell_end(id, fail(Cause::UNAVAILABLE, "the network node is busy with other healing"));
  const auto job = std::make_shared<HealJob>(context_, order, [this, id](const Result<>& result) {
    tell_end(id, result);
    jobs_.erase(id);
  });
  jobs_[id] = job;
  job->start();
}

void HealJobs::on_written(wire::Written::Reader written) {
  for (const auto& [id, job] : std::map(jobs_)) {
    if (raw(job->target()) == written.getKey().getTitle()) job->on_written(written);
  }
}

std::vector<TitleId> HealJobs::targets() const {
  std::vector<TitleId> titles;
  titles.reserve(jobs_.size());
  for (const auto& [id, job] : jobs_) {
    if (!job->is_abroad()) titles.push_back(job->target());
  }
  return titles;
}

void HealJobs::report(wire::NetworkReport::Builder report) const {
  if (jobs_.empty()) return;
  auto list = report.initHealing(count_of(jobs_));
  unsigned i = 0;
  for (const auto& [id, job] : jobs_) job->report(list[i++]);
}

void HealJobs::tell_end(uint64_t job, const Result<>& result) const {
  Message message;
  auto ended = message->initHealEnded();
  ended.setJob(job);
  ended.setUnreadable(jobs_.contains(job) && jobs_.at(job)->could_not_read());
  if (!result) result.error().write_to(ended.initRefusal());
  context_.reads.ports.send(context_.reads.membership.file_manager(), message);
}

}  // namespace nadcast
