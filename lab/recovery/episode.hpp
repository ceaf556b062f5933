// The faults of a run, each with the time for which it held.
#pragma once

#include "actors/trace/trace_event.hpp"
#include "lab/scenario/scenario.hpp"

namespace nadcast {

struct Episode {
  Fault fault;
  ActorSet targets;
  ActorSet concerned;  // Its targets and its peers.
  Duration began{};
  std::optional<Duration> ended;
  Duration horizon{};  // From here on, what its targets show may be another fault's doing.
};

// In the order of time. `heal` is no fault, but the end of others. A fault with an `after` counts
// from when the trace shows that it struck, if it did.
std::vector<Episode> episodes_of(const Scenario& scenario, const Trace& trace = {});

// The faults with an `after` that struck none of their targets, in words.
std::vector<std::string> never_triggered(const Scenario& scenario, const Trace& trace);

}  // namespace nadcast
