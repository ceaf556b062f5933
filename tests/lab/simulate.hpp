// Runs a whole scenario through the real roles on virtual time.
#pragma once

#include <doctest/doctest.h>

#include "lab/run/report.hpp"
#include "lab/sim_cluster.hpp"

namespace nadcast::test {

inline Json simulate(const std::string& scenario, const std::vector<std::string>& assignments,
                     uint64_t seed = 1, const std::optional<std::string>& folder = {}) {
  const Result<Experiment> experiment = load_experiment(scenario, assignments);
  REQUIRE_MESSAGE(experiment, experiment.error().reason);
  Report report(*experiment, seed, true, folder);
  for (const Experiment::Run& run : experiment->runs) {
    SimCluster cluster(run.scenario.cluster, seed);
    const auto seen = run_scenario(run.scenario, seed, cluster, [](std::string_view, double) {});
    REQUIRE_MESSAGE(seen, seen.error().reason);
    report.add(*seen);
  }
  return report.finish();
}

inline double number(const Json& json) {
  return json.get<double>();
}

}  // namespace nadcast::test
