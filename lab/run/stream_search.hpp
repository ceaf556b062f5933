// Runs a scenario: once, or for an interactive one again and again, to find the most streams that
// run without a hiccup (Rangaswami and others, V-A).
#pragma once

#include "actors/json_input.hpp"
#include "lab/run/runner.hpp"

namespace nadcast {

// Each run has a new testbed, with that configuration.
using MakeTestbed = std::function<std::unique_ptr<Testbed>(const Config&)>;

// Of a search, the run with the most streams that had no hiccup; or if each had, that with one.
Result<Observations> observe(const Scenario& scenario, uint64_t seed,
                             const MakeTestbed& make_testbed, const ShowProgress& show_progress);

void add_interactive_figures(Json& figures, const Observations& seen);

}  // namespace nadcast
