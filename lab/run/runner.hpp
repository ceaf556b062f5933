// Runs a scenario on a cluster, simulated or real, through its HTTP API alone.
#pragma once

#include "lab/recovery/episode.hpp"
#include "lab/recovery/symptoms.hpp"
#include "lab/run/audience.hpp"
#include "lab/run/file_users.hpp"
#include "lab/run/meter.hpp"
#include "lab/scenario/scenario.hpp"
#include "lab/testbed.hpp"

namespace nadcast {

// The measured span is cut into batches, for confidence intervals, and each batch into steps.
inline constexpr size_t kBatches = 8;
inline constexpr size_t kStepsPerBatch = 6;

// What a run left behind. Times count from its start, which is when the titles have been stored.
struct Observations {
  struct Step {
    Duration from{};
    Duration until{};
    Counts counts;
    bool was_read = true;  // If false, its counts are included in a later step's.
  };

  Duration round{};
  std::deque<Visit> visits;
  FileUse files;
  std::vector<Step> warm_up;
  std::vector<Step> measured;
  std::vector<Symptoms> symptoms;  // Only if there are faults.
  std::vector<Episode> episodes;
  std::vector<std::string> faults_not_struck;
  std::optional<Trace> trace;  // Ordered and linked.
  std::optional<uint64_t> link_conflicts;
  std::optional<Interactive> interactive;
  size_t unfinished_recordings = 0;
  size_t missed_readings = 0;
  std::string first_problem;
};

// Is told what is being done, and what share of that is done.
using ShowProgress = std::function<void(std::string_view phase, double share)>;

// What to keep of a run, besides its counts.
struct Evidence {
  std::optional<TraceFilter> trace;  // Its times count from the run's start.
  std::optional<std::filesystem::path> logs;
};

// `testbed` is new, with the scenario's configuration. Fails if the run cannot begin, or a fault
// is refused.
Result<Observations> run_scenario(const Scenario& scenario, uint64_t seed, Testbed& testbed,
                                  const ShowProgress& show_progress, const Evidence& evidence = {});

}  // namespace nadcast
