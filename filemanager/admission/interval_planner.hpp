// Distributed interval caching (Sarhan and Das, section 2): working out which changes to streams
// would fit. Nothing here changes anything; a proposal is for a transaction to carry out.
#pragma once

#include "filemanager/admission/streams.hpp"
#include "filemanager/admission/waiting_room.hpp"
#include "filemanager/settings.hpp"

namespace nadcast {

class IntervalPlanner {
 public:
  IntervalPlanner(const ManagerSettings& settings, Ledgers& ledgers, Streams& streams)
      : settings_(settings), ledgers_(ledgers), streams_(streams) {}

  // To the closest preceding stream, if there is one with anything left to hand on.
  std::optional<Interval> interval_for(const Title& title, const Schedule& schedule) const;

  // A new stream: from the disks, or from their caches once it has caught up.
  std::optional<Proposal> start(const Batch& batch, const Schedule& schedule,
                                std::optional<Interval> interval) const;

  // As if it read in every round.
  StreamPlan plan_for(const Title& title, const Schedule& schedule,
                      const std::optional<Interval>& interval) const;

  // A new follower, in the place of a longer interval (2.2).
  std::optional<Proposal> victimize(const Batch& batch, const Schedule& schedule,
                                    const Interval& interval) const;

  // An interval for a stream that reads from the disks, from round `next` on, if it is worth one.
  std::optional<Proposal> pair(const Stream& stream, Round next) const;

  // Slots for all the followers of a stream that nobody watches, so that it can end.
  std::optional<Proposal> relieve(const Stream& leader) const;

  // Moves a stream on by whole laps, or by as many as keep it behind its leader. Its followers have
  // to read what it skips, and so catch up again.
  std::optional<Proposal> jump(const Stream& stream, Schedule wanted) const;
  // The same for a stream that leaves its leader, if it has one, and may use the contingency.
  std::optional<Proposal> jump_free(const Stream& stream, Schedule wanted) const;

 private:
  // `plan` is what the stream is to be, but for the jump.
  std::optional<Proposal> jump_as(const StreamPlan& plan, const Stream& stream, Schedule wanted,
                                  bool use_contingency) const;
  bool fits(const Batch& batch, const StreamPlan& plan) const;
  bool find_laps(const Batch& batch, StreamPlan& plan) const;
  std::optional<Proposal> if_it_fits(Proposal proposal) const;

  const ManagerSettings& settings_;
  Ledgers& ledgers_;
  Streams& streams_;
};

}  // namespace nadcast
