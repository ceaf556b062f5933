// Runs a whole scenario through the real roles on virtual time.
#pragma once

#include <doctest/doctest.h>

#include "lab/run/report.hpp"
#include "lab/run/stream_search.hpp"
#include "lab/sim_cluster.hpp"

namespace nadcast::test {

inline Json simulate(const std::string& scenario, const std::vector<std::string>& assignments,
                     uint64_t seed = 1, const std::optional<std::string>& folder = {}) {
  const Result<Experiment> experiment = load_experiment(scenario, assignments);
  REQUIRE_MESSAGE(experiment, experiment.error().reason);
  Report report(*experiment, seed, true, folder);
  for (const Experiment::Run& run : experiment->runs) {
    const auto make_cluster = [seed](const Config& config) {
      return std::make_unique<SimCluster>(config, seed);
    };
    const auto seen = observe(run.scenario, seed, make_cluster, [](std::string_view, double) {});
    REQUIRE_MESSAGE(seen, seen.error().reason);
    report.add(*seen);
  }
  return report.finish();
}

inline double number(const Json& json) {
  return json.get<double>();
}

}  // namespace nadcast::test
