#include "filemanager/admission/interval_planner.hpp"

#include "filemanager/admission/rules.hpp"

namespace nadcast {
namespace {

// The follower reads from disk, for good or until it reaches the interval.
Change reading(const StreamPlan& follower, const std::optional<Interval>& interval = {}) {
  Change change{follower, follower};
  change.after.interval = interval;
  change.after.books_reads = true;
  return change;
}

}  // namespace

std::optional<Interval> IntervalPlanner::interval_for(const Title& title,
                                                      const Schedule& schedule) const {
  // Streams of equal units do not keep their distance.
  if (settings_.interval_cache_bytes() == 0 || title.has_equal_units()) return {};
  const Stream* leader = streams_.closest_ahead(title.id, schedule);
  if (!leader || leader->plan.last_round() < schedule.first_round) return {};
  const auto lag = static_cast<uint32_t>(leader->plan.schedule.progress() - schedule.progress());
  return Interval{leader->plan.id(), lag, schedule.first_unit + lag};
}

std::optional<Proposal> IntervalPlanner::start(const Batch& batch, const Schedule& schedule,
                                               std::optional<Interval> interval) const {
  StreamPlan plan = plan_for(*batch.title, schedule, interval);
  if (batch.demand) {
    plan.demand = batch.demand;
    plan.end_unit = kMaxUnits;
    plan.peak_unit_bytes = batch.demand->all_bytes();
    if (batch.demand->writes) plan.headroom = 0;
  }
  if (!(batch.title->laps() < kLapsPerCycle && !batch.demand ? find_laps(batch, plan)
                                                             : fits(batch, plan)))
    return {};
  return Proposal{{{std::nullopt, std::move(plan)}}, batch.returning};
}

StreamPlan IntervalPlanner::plan_for(const Title& title, const Schedule& schedule,
                                     const std::optional<Interval>& interval) const {
  return {.schedule = schedule,
          .title = title.id,
          .end_unit = title.is_live() ? kMaxUnits : title.record->getUnits(),
          .peak_unit_bytes = title.record->getPeakUnitBytes(),
          .data_shards = title.layout.data_shards(),
          .ring_size = title.layout.size(),
          .headroom = ledgers_.ring_of(title.id).headroom,
          .interval = interval};
}

std::optional<Proposal> IntervalPlanner::victimize(const Batch& batch, const Schedule& schedule,
                                                   const Interval& interval) const {
  const Change newcomer{std::nullopt, plan_for(*batch.title, schedule, interval)};
  if (!ledgers_.receivers().fits(batch.node, newcomer.after, false)) return {};
  for (const auto& [lag, id] : streams_.cached_intervals()) {
    if (interval.lag >= lag || interval.lag > settings_.victimization_ratio * lag) break;
    const Stream& victim = *streams_.find(id);
    if (victim.pins > 0 || !ledgers_.has_time_for(victim.plan)) continue;
    if (auto proposal = if_it_fits({{reading(victim.plan), newcomer}, false, /*has_victim=*/true}))
      return proposal;
  }
  return {};
}

std::optional<Proposal> IntervalPlanner::pair(const Stream& stream, Round next) const {
  const StreamPlan& plan = stream.plan;
  if (plan.interval || stream.pins > 0 || stream.viewers.empty() || next > plan.last_round())
    return {};
  const Schedule onward{plan.id(), static_cast<Unit>(plan.schedule.unit_in(next)), next};
  const std::optional<Interval> interval = interval_for(*stream.title, onward);
  if (!interval || !is_worth_caching(interval->lag, ledgers_.outlook(*stream.title, onward)))
    return {};
  return if_it_fits({{reading(plan, interval)}});
}

// Contingency will do, since the leader's slot comes free in return.
std::optional<Proposal> IntervalPlanner::relieve(const Stream& leader) const {
  if (leader.pins > 0 || leader.followers.empty()) return {};
  Proposal proposal{.use_contingency = leader.followers.size() == 1};
  for (const StreamId id : leader.followers) {
    const Stream& follower = *streams_.find(id);
    if (follower.pins > 0) return {};
    proposal.changes.push_back(reading(follower.plan));
  }
  return if_it_fits(std::move(proposal));
}

std::optional<Proposal> IntervalPlanner::jump(const Stream& stream, Schedule wanted) const {
  return jump_as(stream.plan, stream, wanted, /*use_contingency=*/false);
}

std::optional<Proposal> IntervalPlanner::jump_free(const Stream& stream, Schedule wanted) const {
  return jump_as(reading(stream.plan).after, stream, wanted, /*use_contingency=*/true);
}

std::optional<Proposal> IntervalPlanner::jump_as(const StreamPlan& plan, const Stream& stream,
                                                 Schedule wanted, bool use_contingency) const {
  const int64_t asked = wanted.progress() - plan.schedule.progress();
  const int64_t free_to = plan.interval ? plan.interval->lag - 1 : asked;
  const int64_t distance = std::min(asked, free_to / plan.ring_size * plan.ring_size);
  const int64_t landing = plan.schedule.unit_in(wanted.first_round) + distance;
  if (stream.pins > 0 || distance == 0 || landing < 0 || landing >= plan.end_unit) return {};
  wanted.first_unit = static_cast<Unit>(landing);

  Proposal proposal{{{stream.plan, plan}}, use_contingency};
  proposal.changes[0].after.schedule = wanted;
  if (plan.interval) proposal.changes[0].after.interval->lag -= static_cast<uint32_t>(distance);
  for (const StreamId id : stream.followers) {
    const Stream& follower = *streams_.find(id);
    if (follower.pins > 0) return {};
    const auto lag = static_cast<uint32_t>(follower.plan.interval->lag + distance);
    proposal.changes.push_back(reading(follower.plan, Interval{plan.id(), lag, wanted.first_unit}));
  }
  return stream.followers.empty() && !use_contingency ? proposal : if_it_fits(std::move(proposal));
}

bool IntervalPlanner::fits(const Batch& batch, const StreamPlan& plan) const {
  return ledgers_.receivers().fits(batch.node, plan, batch.returning) &&
         ledgers_.seems_to_fit(plan, batch.returning);
}

// Cho and Shin's Theorem 1: it shares its slot with streams that read in other laps.
bool IntervalPlanner::find_laps(const Batch& batch, StreamPlan& plan) const {
  Pace& pace = plan.schedule.pace = {0, plan.ring_size, plan.schedule.first_round};
  Laps free = 0;
  for (uint32_t lap = 0; lap < kLapsPerCycle && (lap == 0 || free != 0); ++lap) {
    pace.laps = static_cast<Laps>(1 << lap);
    if (fits(batch, plan)) free |= pace.laps;
  }
  pace.laps = choose_laps(batch.title->laps(), free).value_or(0);
  return pace.laps != 0 && fits(batch, plan);
}

std::optional<Proposal> IntervalPlanner::if_it_fits(Proposal proposal) const {
  if (!ledgers_.seems_to_fit(proposal.changes, proposal.use_contingency)) return {};
  return proposal;
}

}  // namespace nadcast
