// Choosing which of the waiting batches start in the next round, and how. With the integrated
// scheduler, this is the merger and controller of Sarhan and Das's Figure 3, running their
// Figure 2.
#pragma once

#include "filemanager/admission/interval_planner.hpp"
#include "filemanager/admission/policies.hpp"
#include "filemanager/admission/waiting_room.hpp"
#include "striping/schedule/popularity.hpp"

namespace nadcast {

class Controller {
 public:
  // Must begin a transaction, so that the next batch finds the room taken.
  using Start = std::function<void(Batch&, Proposal)>;

  Controller(Ports& ports, const Config& config, Ledgers& ledgers, const IntervalPlanner& planner,
             const Popularity& popularity, Start start);

  // So many viewers are `seated` on streams already.
  void schedule(std::list<Batch>& batches, Round next, size_t seated);

 private:
  void start_in_any_round(Batch& batch, Round next);
  void run_integrated(const std::vector<Batch*>& batches, Round next);
  void run_adaptive(const std::vector<Batch*>& batches, Round next);

  bool is_under_cap(const Batch& batch) const;
  Schedule schedule_for(const Batch& batch, Round round) const;
  Contender contender_for(const Batch& batch) const;
  bool start_cached(Batch& batch, const Schedule& schedule, const Interval& interval);
  void start_from_disk(Batch& batch, const Schedule& schedule);
  bool start(Batch& batch, std::optional<Proposal> proposal);

  Ports& ports_;
  const Config& config_;
  Ledgers& ledgers_;
  const IntervalPlanner& planner_;
  const Popularity& popularity_;
  Start start_;
  StreamId next_stream_;
  Round round_ = 0;
  size_t started_in_round_ = 0;
  size_t viewers_ = 0;  // Seated, or in a transaction.
};

}  // namespace nadcast
