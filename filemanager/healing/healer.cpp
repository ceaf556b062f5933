#include "filemanager/healing/healer.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace nadcast {
namespace {

constexpr Duration kLongestBackoff = 20s;
// Each restripe that fails leaves a tombstone, for good.
constexpr Duration kLongestBackoffFromRestriping = 1h;
constexpr Duration kKeepProblem = 10s;
constexpr unsigned kMostRisksShown = 1000;

}  // namespace

Healer::Healer(Ports& ports, Journal& journal, const ManagerSettings& settings,
               const Roster& roster, const Catalog& catalog, Puts& puts, Survey& survey)
    : ports_(ports),
      journal_(journal),
      settings_(settings),
      roster_(roster),
      catalog_(catalog),
      puts_(puts),
      survey_(survey) {}

void Healer::tick() {
  if (!settings_.heals) return;
  const Time now = ports_.now();
  for (const auto& [id, job] : std::map(jobs_)) {
    if (now - job.heard > settings_.down_after())
      end(id, fail(Cause::UNAVAILABLE, job.node + " dropped the work"));
  }
  std::erase_if(backoffs_, [&](const auto& entry) {
    const auto& [work, backoff] = entry;
    const bool restripe_failed = work.second.empty() && backoff.failures > 0;
    return now - backoff.until > (restripe_failed ? kLongestBackoffFromRestriping : kKeepProblem);
  });
  give_out_jobs();
}

void Healer::on_progress(wire::HealProgress::Reader progress) {
  const auto job = jobs_.find(progress.getJob());
  if (job == jobs_.end()) return;
  job->second.on_progress(progress, ports_.now());
  if (const auto earlier = backoffs_.find(job->second.work); earlier != backoffs_.end())
    earlier->second.until = ports_.now();
}

void Healer::on_ended(wire::HealEnded::Reader ended) {
  if (!jobs_.contains(ended.getJob())) return;
  backoffs_[jobs_.at(ended.getJob()).work].could_not_read = ended.getUnreadable();
  end(ended.getJob(), ended.hasRefusal() ? fail(Error::from(ended.getRefusal())) : Result<>());
  give_out_jobs();
}

void Healer::write_status(wire::Status::Builder status) {
  const std::vector<Survey::Risk> risks = survey_.risks();
  status.setTitlesAtRisk(count_of(risks));
  status.setTitlesUnreadable(static_cast<uint32_t>(
      std::ranges::count_if(risks, [&](const Survey::Risk& risk) { return is_unreadable(risk); })));
  auto at_risk = status.initAtRisk(std::min(count_of(risks), kMostRisksShown));
  for (unsigned i = 0; i < at_risk.size(); ++i) {
    const auto& [title, down, damaged, lacks_a_stripe] = risks[i];
    at_risk[i].setTitle(title->name);
    at_risk[i].setUnreadable(is_unreadable(risks[i]));
    at_risk[i].setParityShards(static_cast<uint8_t>(title->layout.parity_shards()));
    write_texts(at_risk[i].initDisksDown(count_of(down)), down);
    write_texts(at_risk[i].initDisksDamaged(count_of(damaged)), damaged);
    for (const std::string& disk : damaged) {
      if (const std::string problem = problem_of({title->id, disk}); !problem.empty())
        at_risk[i].setProblem(problem);
    }
  }

  status.setTitlesToMove(count_of(survey_.misplaced()));
  for (const TitleRef& title : survey_.misplaced()) {
    const std::string problem = problem_of({title->id, ""});
    if (problem.empty()) continue;
    status.setMoveProblem(fmt::format("\"{}\": {}", title->name, problem));
    break;
  }

  auto jobs = status.initJobs(count_of(jobs_));
  unsigned i = 0;
  for (const auto& [id, job] : jobs_) {
    auto shown = jobs[i++];
    job.write_to(shown);
    shown.setDisk(job.work.second);
  }
}

void Healer::give_out_jobs() {
  for (const std::string& node : roster_.network_nodes_up()) {
    const auto is_its = [&](const auto& entry) { return entry.second.node == node; };
    if (std::ranges::any_of(jobs_, is_its)) continue;
    if (!begin_repair(node) && !begin_restripe(node)) return;
  }
}

// Of the title that is bad on the most disks.
bool Healer::begin_repair(const std::string& node) {
  std::map<TitleId, int> damaged_disks;
  std::vector<Work> choices;
  for (const std::string& disk : roster_.disks_up()) {
    for (const auto damage : (*roster_.members().at(disk).report)->getDamage()) {
      const TitleRef title = catalog_.find_current(TitleId{damage.getTitle()});
      if (!title) continue;
      ++damaged_disks[title->id];
      if (can_begin({title->id, disk}, *title)) choices.emplace_back(title->id, disk);
    }
  }
  if (choices.empty()) return false;
  const Work work =
      std::ranges::max(choices, {}, [&](const Work& each) { return damaged_disks[each.first]; });
  const Title& title = *catalog_.find(work.first);
  Message message;
  begin(message, {{title.name, node}, work}, title).setRepair(work.second);
  ports_.send(node, message);
  return true;
}

bool Healer::begin_restripe(const std::string& node) {
  for (const TitleRef& title : survey_.misplaced()) {
    const Work work{title->id, ""};
    if (!can_begin(work, *title)) continue;
    const TitleId copy{ports_.random_id()};
    const Result<Layout> layout = puts_.begin_copy(copy, *title);
    if (!layout) {
      back_off(work, fail(layout.error()), kLongestBackoff);
      continue;
    }
    Message message;
    auto restripe = begin(message, {{title->name, node}, work, copy}, *title).initRestripe();
    restripe.setTitle(raw(copy));
    layout->write_to(restripe.initLayout());
    ports_.send(node, message);
    return true;
  }
  return false;
}

bool Healer::can_begin(const Work& work, const Title& title) const {
  if (const auto found = backoffs_.find(work);
      found != backoffs_.end() && found->second.until > ports_.now()) {
    return false;
  }
  const auto is_down = [&](const RingMember& member) { return !roster_.is_up(member.disk); };
  return std::ranges::none_of(jobs_, [&](const auto& job) { return job.second.work == work; }) &&
         std::ranges::count_if(title.layout.ring(), is_down) <= title.layout.parity_shards();
}

wire::Heal::Builder Healer::begin(Message& message, Job job, const Title& title) {
  const uint64_t id = ports_.random_id();
  job.heard = ports_.now();
  jobs_.emplace(id, std::move(job));
  auto order = message->initHeal();
  order.setJob(id);
  order.setTitle(*title.record);
  return order;
}

void Healer::end(uint64_t id, const Result<>& result) {
  const Job job = std::move(jobs_.extract(id).mapped());
  const std::string& disk = job.work.second;
  const std::string what = disk.empty() ? "restripe" : "repair on " + disk;
  if (result) {
    journal_.note(
        {"repair", job.title_name, fmt::format("finished the {} of \"{}\"", what, job.title_name)});
  } else if (result.error().reason != problem_of(job.work)) {
    journal_.note(
        {"repair", job.title_name,
         fmt::format("the {} of \"{}\" failed: {}", what, job.title_name, result.error().reason),
         true});
  }
  if (disk.empty()) puts_.end_copy(job.copy);
  back_off(job.work, result, disk.empty() ? kLongestBackoffFromRestriping : kLongestBackoff);
}

void Healer::back_off(const Work& work, const Result<>& result, Duration longest) {
  Backoff& backoff = backoffs_[work];
  backoff.failures = result ? 0 : std::min(backoff.failures + 1, 16);
  backoff.problem = result ? "" : result.error().reason;
  backoff.until =
      ports_.now() + std::max(2 * settings_.heartbeat(),
                              std::min<Duration>(500ms * (1 << backoff.failures), longest));
}

// Damage on many disks may lie in different stripes, so it takes a repair to tell.
bool Healer::is_unreadable(const Survey::Risk& risk) const {
  if (risk.margin() >= 0) return false;
  const auto could_not_read = [&](const std::string& disk) {
    const auto found = backoffs_.find({risk.title->id, disk});
    return found != backoffs_.end() && found->second.could_not_read;
  };
  return risk.lacks_a_stripe || std::ranges::any_of(risk.disks_damaged, could_not_read);
}

std::string Healer::problem_of(const Work& work) const {
  const auto found = backoffs_.find(work);
  return found == backoffs_.end() ? "" : found->second.problem;
}

}  // namespace nadcast
