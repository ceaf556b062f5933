// From what a run observed to its figures. docs/lab.md defines them. One that has no value, such as
// a mean over nobody, is null.
#pragma once

#include "config/json_input.hpp"
#include "lab/run/runner.hpp"

namespace nadcast {

Json run_figures(const Scenario& scenario, const Observations& seen);

// What players saw: start-up time, of those answered from `from` on, and all that went wrong.
Json playback_figures(const std::deque<Visit>& visits, Duration from);

// A row for each step of the run, warm-up included.
Json timeline(const Observations& seen);

// A count stays exact; anything else keeps six digits.
Json figure(std::optional<double> value);

}  // namespace nadcast
