#include "filemanager/admission/controller.hpp"

#include <cmath>
#include <numeric>

namespace nadcast {
namespace {

// Partitions have no disk in common, and groups may have none.
bool share_a_disk(const Layout& one, const Layout& other) {
  if (!one.is_group() && !other.is_group()) return one.includes(other.ring().front().disk);
  return std::ranges::any_of(other.ring(),
                             [&](const RingMember& member) { return one.includes(member.disk); });
}

}  // namespace

Controller::Controller(Ports& ports, const Config& config, Ledgers& ledgers,
                       const IntervalPlanner& planner, const Popularity& popularity, Start start)
    : ports_(ports),
      config_(config),
      ledgers_(ledgers),
      planner_(planner),
      popularity_(popularity),
      start_(std::move(start)),
      next_stream_(StreamId{ports.random_id()}) {}

void Controller::schedule(std::list<Batch>& batches, Round next, size_t seated) {
  if (config_.viewer_cap > 0)
    viewers_ = seated + std::ranges::count_if(batches, &Batch::in_transaction);
  const Time now = ports_.now();
  std::vector<Batch*> newcomers;
  newcomers.reserve(batches.size());
  for (Batch& batch : batches) {
    if (batch.in_transaction || batch.not_before > now) continue;
    batch.is_newcomers() ? newcomers.push_back(&batch) : start_in_any_round(batch, next);
  }
  config_.scheduler == Scheduler::kIntegrated ? run_integrated(newcomers, next)
                                              : run_adaptive(newcomers, next);
}

// Slack feeds it in the meantime, so any round of the coming lap will do.
void Controller::start_in_any_round(Batch& batch, Round next) {
  const Title& title = *batch.title;
  const Schedule at_once = schedule_for(batch, next);
  const std::optional<Interval> interval = planner_.interval_for(title, at_once);
  if (interval && !batch.demand &&
      is_worth_caching(interval->lag, ledgers_.outlook(title, at_once)) &&
      start(batch, planner_.start(batch, at_once, interval))) {
    return;
  }
  for (Round round = next; round < next + title.layout.size(); ++round) {
    if (start(batch, planner_.start(batch, schedule_for(batch, round), {}))) return;
  }
}

void Controller::run_integrated(const std::vector<Batch*>& batches, Round next) {
  std::vector<Contender> contenders;
  contenders.reserve(batches.size());
  for (const Batch* batch : batches) {
    Contender& contender = contenders.emplace_back(contender_for(*batch));
    if (config_.mos.popularity > 0) contender.rank = popularity_.rank_of(batch->title->id);
    if (config_.mos.interval == 0) continue;
    const auto interval = planner_.interval_for(*batch->title, schedule_for(*batch, next));
    contender.lag = interval ? interval->lag : 0;
  }
  const std::vector<double> scores = mos_scores(contenders, config_.mos);
  // Ties go by a lot that is drawn each round from the random ticket. Any fixed order would be one
  // more criterion, and for MQL, where most queues tie, the main one.
  const auto lot = [&](size_t i) {
    return raw(batches[i]->tickets.front().second) * (static_cast<uint64_t>(next) * 2 + 1);
  };
  const auto goes_after = [&](size_t a, size_t b) {
    return scores[a] != scores[b] ? scores[a] < scores[b] : lot(a) > lot(b);
  };
  // The scheduling queue, as a heap: most rounds look at only its first few.
  std::vector<size_t> queue(batches.size());
  std::iota(queue.begin(), queue.end(), 0);
  std::ranges::make_heap(queue, goes_after);

  // A round may see several passes. Those that it has started were in its queue, and were checked.
  if (std::exchange(round_, next) != next) started_in_round_ = 0;
  const auto length = static_cast<double>(queue.size() + started_in_round_);
  const auto to_check = static_cast<size_t>(std::ceil(config_.request_check_ratio * length));
  const Duration delay = from_seconds(config_.delay_service_ratio * config_.max_wait_s);
  for (size_t checked = started_in_round_; checked < to_check; ++checked, queue.pop_back()) {
    std::ranges::pop_heap(queue, goes_after);
    Batch& batch = *batches[queue.back()];
    const Schedule schedule = schedule_for(batch, next);
    if (ledgers_.outlook(*batch.title, schedule).room == 0) {
      if (config_.full_disk_ends_round) return;
      continue;
    }
    const std::optional<Interval> interval = planner_.interval_for(*batch.title, schedule);
    if (interval && start_cached(batch, schedule, *interval)) continue;
    if (contenders[queue.back()].waited >= delay) start_from_disk(batch, schedule);
  }
}

void Controller::run_adaptive(const std::vector<Batch*>& batches, Round next) {
  const Duration max_wait = from_seconds(config_.max_wait_s);
  const auto rated = [&](const Batch& batch) {
    Contender contender = contender_for(batch);
    contender.expected =
        popularity_.requests_per_second(batch.title->id, ports_.now()) * config_.max_wait_s;
    return contender;
  };
  for (Batch* batch : batches) {
    const Schedule schedule = schedule_for(*batch, next);
    const Outlook outlook = ledgers_.outlook(*batch->title, schedule);
    if (outlook.room == 0) continue;
    const std::optional<Interval> interval = planner_.interval_for(*batch->title, schedule);
    if (interval && is_worth_caching(interval->lag, outlook) &&
        start_cached(*batch, schedule, *interval)) {
      continue;
    }
    if (config_.viewer_cap == 0 && !is_spare(outlook)) {
      const Contender contender = rated(*batch);
      if (config_.batches() && is_worth_holding(contender, max_wait)) continue;
      // A slot is kept only for someone who is there to take it.
      const auto is_worthier = [&](const Batch* other) {
        return !other->in_transaction && !is_unworthy_of_last_slot(rated(*other), outlook) &&
               share_a_disk(other->title->layout, batch->title->layout);
      };
      if (is_unworthy_of_last_slot(contender, outlook) && std::ranges::any_of(batches, is_worthier))
        continue;
    }
    start_from_disk(*batch, schedule);
  }
}

// Curcio and others, 5.1.
bool Controller::is_under_cap(const Batch& batch) const {
  const double share = batch.returning ? 1 + config_.contingency : 1;
  return config_.viewer_cap == 0 ||
         static_cast<double>(viewers_ + 1) <= static_cast<double>(config_.viewer_cap) * share;
}

Schedule Controller::schedule_for(const Batch& batch, Round round) const {
  return {next_stream_, batch.first_unit, round};
}

Contender Controller::contender_for(const Batch& batch) const {
  return {batch.tickets.size(), ports_.now() - batch.tickets.front().first};
}

bool Controller::start_cached(Batch& batch, const Schedule& schedule, const Interval& interval) {
  return start(batch, planner_.start(batch, schedule, interval)) ||
         start(batch, planner_.victimize(batch, schedule, interval));
}

void Controller::start_from_disk(Batch& batch, const Schedule& schedule) {
  start(batch, planner_.start(batch, schedule, {}));
}

bool Controller::start(Batch& batch, std::optional<Proposal> proposal) {
  if (!proposal || !is_under_cap(batch)) return false;
  ++viewers_;
  next_stream_ = StreamId{ports_.random_id()};
  started_in_round_ += batch.is_newcomers() ? 1 : 0;
  start_(batch, std::move(*proposal));
  return true;
}

}  // namespace nadcast
