// Why each viewer stalled or was turned away: what the nodes noted, beside the faults of that time.
#pragma once

#include "lab/run/runner.hpp"

namespace nadcast {

// Fills in the visits' streams and causes from `seen.trace`, which has been ordered and linked.
// Then adds the players' own events and the faults' spans to the trace, and gives its viewers the
// lab's ids.
void explain_visits(const Scenario& scenario, Observations& seen);

}  // namespace nadcast
