// Starts waiting batches: returning viewers as soon as there is room, and newcomers as the
// scheduling policy chooses. This is the merger and controller of Sarhan and Das's Figure 3.
#pragma once

#include "filemanager/admission/interval_planner.hpp"
#include "filemanager/admission/rules.hpp"
#include "filemanager/admission/scheduling_policy.hpp"
#include "striping/schedule/popularity.hpp"

namespace nadcast {

class Controller {
 public:
  // Must begin a transaction, so that the next batch finds the room taken.
  using Start = std::function<void(Batch&, Proposal)>;

  Controller(Ports& ports, const ManagerSettings& settings, Ledgers& ledgers,
             const IntervalPlanner& planner, const Popularity& popularity, Start start);

  // `next` is the first round in which a stream can start. So many viewers are `seated` already.
  void schedule(std::list<Batch>& batches, Round next, size_t seated);

  // The rest is for policies. It is all about starting a batch in the next round.
  const ManagerSettings& settings() const { return settings_; }
  const Popularity& popularity() const { return popularity_; }
  Time now() const { return ports_.now(); }
  Round next_round() const { return next_; }
  Contender contender_for(const Batch& batch) const;
  Outlook outlook(const Batch& batch) {
    return ledgers_.outlook(*batch.title, schedule_for(batch));
  }
  // Behind the closest stream of its title, if there is one to follow.
  std::optional<Interval> interval_for(const Batch& batch) const;

  // These return false if there is no room. The first may send a longer interval back to disk.
  bool start_cached(Batch& batch, const Interval& interval);
  bool start_from_disk(Batch& batch);

 private:
  void start_in_any_round(Batch& batch);
  bool is_under_cap(const Batch& batch) const;
  Schedule schedule_for(const Batch& batch, Round later = 0) const {
    return {next_stream_, batch.first_unit, next_ + later};
  }
  bool start(Batch& batch, std::optional<Proposal> proposal);

  Ports& ports_;
  const ManagerSettings& settings_;
  Ledgers& ledgers_;
  const IntervalPlanner& planner_;
  const Popularity& popularity_;
  Start start_;
  std::unique_ptr<SchedulingPolicy> policy_ = policy_named(settings_.scheduler).value();
  StreamId next_stream_;
  Round next_ = 0;
  size_t viewers_ = 0;  // Seated, or in a transaction.
};

template <class Policy>
std::unique_ptr<SchedulingPolicy> make_policy() {
  return std::make_unique<Policy>();
}

}  // namespace nadcast
