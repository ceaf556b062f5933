// What became of each fault of a run. docs/faults.md defines the figures.
#pragma once

#include "config/json_input.hpp"
#include "lab/run/runner.hpp"

namespace nadcast {

// In the order of time. `heal` is no fault, but the end of others.
Json fault_figures(const Scenario& scenario, const Observations& seen);

// The run's steps, where those that ended in a missed reading are joined to the next.
std::vector<Observations::Step> steps_read(const Observations& seen);

}  // namespace nadcast
