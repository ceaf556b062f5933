#include "filemanager/admission/controller.hpp"

namespace nadcast {

Controller::Controller(Ports& ports, const ManagerSettings& settings, Ledgers& ledgers,
                       const IntervalPlanner& planner, const Popularity& popularity, Start start)
    : ports_(ports),
      settings_(settings),
      ledgers_(ledgers),
      planner_(planner),
      popularity_(popularity),
      start_(std::move(start)),
      next_stream_(StreamId{ports.random_id()}) {}

void Controller::schedule(std::list<Batch>& batches, Round next, size_t seated) {
  next_ = next;
  if (settings_.viewer_cap > 0)
    viewers_ = seated + std::ranges::count_if(batches, &Batch::in_transaction);
  const Time now = ports_.now();
  std::vector<Batch*> newcomers;
  newcomers.reserve(batches.size());
  for (Batch& batch : batches) {
    if (batch.in_transaction || batch.not_before > now) continue;
    batch.is_newcomers() ? newcomers.push_back(&batch) : start_in_any_round(batch);
  }
  policy_->schedule(newcomers, *this);
}

// The slack feeds the viewer in the meantime, so any round of the coming lap will do.
void Controller::start_in_any_round(Batch& batch) {
  const std::optional<Interval> interval = interval_for(batch);
  if (interval && !batch.demand && is_worth_caching(interval->lag, outlook(batch)) &&
      start(batch, planner_.start(batch, schedule_for(batch), interval))) {
    return;
  }
  for (Round later = 0; later < batch.title->layout.size(); ++later) {
    if (start(batch, planner_.start(batch, schedule_for(batch, later), {}))) return;
  }
}

// Curcio and others, 5.1.
bool Controller::is_under_cap(const Batch& batch) const {
  const double share = batch.returning ? 1 + settings_.contingency : 1;
  return settings_.viewer_cap == 0 ||
         static_cast<double>(viewers_ + 1) <= static_cast<double>(settings_.viewer_cap) * share;
}

std::optional<Interval> Controller::interval_for(const Batch& batch) const {
  return planner_.interval_for(*batch.title, schedule_for(batch));
}

Contender Controller::contender_for(const Batch& batch) const {
  return {batch.tickets.size(), ports_.now() - batch.tickets.front().first};
}

bool Controller::start_cached(Batch& batch, const Interval& interval) {
  const Schedule schedule = schedule_for(batch);
  return start(batch, planner_.start(batch, schedule, interval)) ||
         start(batch, planner_.victimize(batch, schedule, interval));
}

bool Controller::start_from_disk(Batch& batch) {
  return start(batch, planner_.start(batch, schedule_for(batch), {}));
}

bool Controller::start(Batch& batch, std::optional<Proposal> proposal) {
  if (!proposal || !is_under_cap(batch)) return false;
  ++viewers_;
  next_stream_ = StreamId{ports_.random_id()};
  start_(batch, std::move(*proposal));
  return true;
}

}  // namespace nadcast
