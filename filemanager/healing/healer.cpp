#include "filemanager/healing/healer.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace nadcast {
namespace {

constexpr Duration kLongestBackoff = 20s;
// Each restripe that fails has written a copy for nothing.
constexpr Duration kLongestBackoffFromRestriping = 1h;
constexpr Duration kKeepProblem = 10s;
constexpr unsigned kMostRisksShown = 1000;

}  // namespace

Healer::Healer(Ports& ports, Journal& journal, const ManagerSettings& settings,
               const Roster& roster, const Catalog& catalog, Puts& puts, Survey& survey,
               Replacements& replacements)
    : ports_(ports),
      journal_(journal),
      settings_(settings),
      roster_(roster),
      catalog_(catalog),
      puts_(puts),
      survey_(survey),
      replacements_(replacements) {}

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
  replacements_.tick();
  plan_moves();
  give_out_jobs();
}

void Healer::plan_moves() {
  misplaced_.clear();
  evening_out_.clear();
  for (const auto& [rank, title] : survey_.misplaced()) misplaced_.push_back(title->id);
  const std::pair state(catalog_.log_end(), roster_.disks_up().size());
  if (!misplaced_.empty() || state == nothing_to_even_out_ || !roster_.everyone_is_up()) return;
  evening_out_ = replacements_.to_even_out();
  if (evening_out_.empty() && replacements_.under_way() == 0) nothing_to_even_out_ = state;
}

void Healer::on_entries_stored() {
  for (auto& [id, job] : jobs_) {
    const TitleRef title = job.awaits_record ? catalog_.find(job.work.first) : nullptr;
    if (!title || !catalog_.copies().is_durable(title->id)) continue;
    job.awaits_record = false;
    job.heard = ports_.now();
    Message message;
    auto order = message->initHeal();
    order.setJob(id);
    order.setTitle(*title->record);
    order.initReplace().setPosition(job.replacement.value().position);
    order.getReplace().setDisk(job.replacement.value().disk);
    ports_.send(job.node, message);
  }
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

std::vector<TitleRef> Healer::lost_titles() {
  const auto may_return = [&](const std::string& disk) {
    const Roster::Member* member = roster_.find(disk);
    return member && !member->is_leaving();
  };
  std::vector<TitleRef> lost;
  survey_.for_each_beyond_r([&](const Survey::Risk& risk) {
    if (is_unreadable(risk) && std::ranges::none_of(risk.disks_down, may_return))
      lost.push_back(risk.title);
  });
  return lost;
}

void Healer::write_status(wire::Status::Builder status) {
  const auto [titles, lacking_a_stripe, risks] = survey_.risks(kMostRisksShown);
  const auto is_too_damaged = [&](const Survey::Risk& risk) {
    return !risk.lacks_a_stripe && is_unreadable(risk);
  };
  status.setTitlesAtRisk(static_cast<uint32_t>(titles));
  status.setTitlesUnreadable(
      static_cast<uint32_t>(lacking_a_stripe + std::ranges::count_if(risks, is_too_damaged)));
  auto at_risk = status.initAtRisk(count_of(risks));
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

  status.setTitlesToMove(survey_.misplaced().empty()
                             ? count_of(evening_out_) +
                                   static_cast<uint32_t>(replacements_.under_way())
                             : count_of(survey_.misplaced()));
  if (const std::string why = replacements_.hindrance(); !why.empty()) status.setMoveProblem(why);
  for (const auto& [rank, title] : survey_.misplaced()) {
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
    shown.setDisk(job.replacement ? job.replacement->disk : job.work.second);
    if (job.replacement) shown.setReplaces(job.replacement->leaver());
  }
}

void Healer::give_out_jobs() {
  for (const std::string& node : roster_.network_nodes_for_work()) {
    const auto is_its = [&](const auto& entry) { return entry.second.node == node; };
    if (std::ranges::any_of(jobs_, is_its)) continue;
    if (!begin_repair(node) && !begin_move(node)) return;
  }
}

// Of the title that is bad on the most disks.
bool Healer::begin_repair(const std::string& node) {
  std::map<TitleId, int> damaged_disks;
  std::vector<Work> choices;
  for (const std::string& disk : roster_.disks_up()) {
    for (const auto damage : (*roster_.members().at(disk).report)->getDamage()) {
      const TitleRef title = catalog_.find_current(TitleId{damage.getTitle()});
      if (!title || !title->layout.includes(disk)) continue;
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

bool Healer::begin_move(const std::string& node) {
  const auto is_ready = [&](const TitleRef& title) {
    return title && !replacements_.is_under_way(title->id) && can_begin({title->id, ""}, *title);
  };
  while (!misplaced_.empty()) {
    const TitleRef title = catalog_.find_current(misplaced_.front());
    misplaced_.pop_front();
    if (!is_ready(title) || !Placement(settings_, roster_).is_misplaced(title->layout)) continue;
    if (const std::optional<Replacement> replacement = replacements_.to_relieve(title)) {
      if (!replacements_.can_begin(*replacement)) continue;
      begin_replacement(node, *replacement);
      return true;
    }
    if (begin_restripe(node, *title)) return true;
  }
  while (!evening_out_.empty()) {
    const Replacement next = std::move(evening_out_.back());
    evening_out_.pop_back();
    const TitleRef title = catalog_.find_current(next.title->id);
    if (!is_ready(title) || title->layout.ring() != next.title->layout.ring() ||
        !replacements_.can_begin(next))
      continue;
    begin_replacement(node, next);
    return true;
  }
  return false;
}

bool Healer::begin_restripe(const std::string& node, const Title& title) {
  const Work work{title.id, ""};
  const TitleId copy{ports_.random_id()};
  const Result<Layout> layout = puts_.begin_copy(copy, title);
  if (!layout) {
    back_off(work, fail(layout.error()), kLongestBackoff);
    return false;
  }
  Message message;
  auto restripe = begin(message, {{title.name, node}, work, copy}, title).initRestripe();
  restripe.setTitle(raw(copy));
  restripe.setSerial(puts_.serial_of(copy));
  layout->write_to(restripe.initLayout());
  ports_.send(node, message);
  return true;
}

void Healer::begin_replacement(const std::string& node, const Replacement& replacement) {
  const Title& title = *replacement.title;
  jobs_[ports_.random_id()] = {
      {title.name, node, ports_.now()}, {title.id, ""}, {}, replacement, /*awaits_record=*/true};
  replacements_.begin(replacement);
  on_entries_stored();
}

bool Healer::can_begin(const Work& work, const Title& title) const {
  if (const auto found = backoffs_.find(work);
      found != backoffs_.end() && found->second.until > ports_.now()) {
    return false;
  }
  std::vector<uint32_t> lost;
  for (uint32_t position = 0; position < title.layout.size(); ++position) {
    if (!roster_.is_up(title.layout.ring()[position].disk)) lost.push_back(position);
  }
  return std::ranges::none_of(jobs_, [&](const auto& job) { return job.second.work == work; }) &&
         title.is_readable_without(lost);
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
  const std::string what =
      job.replacement
          ? fmt::format("move from {} to {}", job.replacement->leaver(), job.replacement->disk)
      : disk.empty() ? "restripe"
                     : "repair on " + disk;
  if (result) {
    journal_.note(
        {"repair", job.title_name, fmt::format("finished the {} of \"{}\"", what, job.title_name)});
  } else if (result.error().reason != problem_of(job.work)) {
    journal_.note(
        {"repair", job.title_name,
         fmt::format("the {} of \"{}\" failed: {}", what, job.title_name, result.error().reason),
         true});
  }
  const bool is_restripe = job.copy != TitleId{};
  if (is_restripe) puts_.end_copy(job.copy);
  if (job.replacement) replacements_.end(job.work.first, result.has_value());
  back_off(job.work, result, is_restripe ? kLongestBackoffFromRestriping : kLongestBackoff);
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
