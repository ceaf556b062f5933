// Runs a scenario: once, or for an interactive one again and again, to find the most streams that
// run without a hiccup (Rangaswami and others, V-A).
#pragma once

#include "config/json_input.hpp"
#include "lab/run/runner.hpp"

namespace nadcast {

// Each run has a new testbed, with that configuration.
using MakeTestbed = std::function<std::unique_ptr<Testbed>(const Config&)>;

// A search returns its largest run without a hiccup, or the run of one stream if all had hiccups.
Result<Observations> observe(const Scenario& scenario, uint64_t seed,
                             const MakeTestbed& make_testbed, const ShowProgress& show_progress,
                             const Evidence& evidence = {});

void add_interactive_figures(Json& figures, const Observations& seen);

}  // namespace nadcast
