// Runs a whole scenario through the real roles on virtual time.
#pragma once

#include <doctest/doctest.h>

#include "lab/report/report.hpp"
#include "lab/run/stream_search.hpp"
#include "lab/sim_cluster.hpp"

namespace nadcast::test {

inline Json simulate(const std::string& scenario, const std::vector<std::string>& assignments,
                     uint64_t seed = 1, const std::optional<std::string>& folder = {}) {
  const Result<Experiment> experiment = load_experiment(scenario, assignments);
  REQUIRE_MESSAGE(experiment, experiment.error().reason);
  Report report(*experiment, {.seeds = {seed}, .folder = folder});
  for (size_t i = 0; i < report.job_count(); ++i) {
    const Report::Job job = report.job(i);
    const auto make_cluster = [seed](const Config& config) {
      return std::make_unique<SimCluster>(config, seed);
    };
    const auto seen = observe(
        job.run.scenario, seed, make_cluster, [](std::string_view, double) {},
        report.evidence_for(job));
    REQUIRE_MESSAGE(seen, seen.error().reason);
    report.add(i, report.record(job, *seen));
  }
  return report.finish();
}

inline double number(const Json& json) {
  return json.get<double>();
}

}  // namespace nadcast::test
