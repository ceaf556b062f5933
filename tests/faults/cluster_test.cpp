// Faults on the real roles, and as a scenario's steps.
#include <doctest/doctest.h>

#include "lab/run/runner.hpp"
#include "lab/scenario/experiment.hpp"
#include "lab/sim_cluster.hpp"
#include "tests/support/settings.hpp"
#include "tests/support/shell.hpp"

namespace nadcast::test {
namespace {

using enum FaultKind;

struct Stocked : SimCluster {
  Stocked() : SimCluster(configured("scrub_mb_per_s=0 network_cache_mb=0"), 1) {
    REQUIRE(await_health("ok"));
    REQUIRE(put("film", film).ok());
  }
  bool is_whole() { return get("/watch/film.mp4").body == film.mp4(); }
  Json status() { return Json::parse(get("/api/status").body); }

  SyntheticTitle film{{}, 1};
};

TEST_CASE_FIXTURE(Stocked, "corruption and wiping destroy shards, and no more than those") {
  Fault fault{.rate = 1};
  SUBCASE("corrupt") {
    fault.kind = kCorrupt;
  }
  SUBCASE("wipe") {
    fault.kind = kWipe;
  }
  fault.targets = {"nad1", "nad2"};
  REQUIRE(inject(fault));
  CHECK(is_whole());

  fault.targets = {"nad1", "nad2", "nad3", "nad4", "nad5"};
  REQUIRE(inject(fault));
  run_for(5s);
  CHECK_FALSE(get("/watch/film.mp4").ok());
  const Json disks = status()["disks"];
  for (const Json& disk : disks) CHECK(disk["state"] == "up");
}

TEST_CASE_FIXTURE(Stocked, "a put onto full disks gets 507 until they are healed") {
  REQUIRE(inject({.kind = kFull, .targets = {"all"}, .lasts = 20s}));
  CHECK(put("other", film).head.status == 507);
  run_for(20s);
  CHECK(put("other", film).ok());
}

TEST_CASE_FIXTURE(Stocked, "a twin with most disks takes over, and the cluster outlasts it") {
  const uint64_t epoch = status()["epoch"];
  REQUIRE(inject({kTwin,
                  {"filemanager"},
                  {"gateway", "net1", "nad1", "nad2", "nad3", "nad4", "nad5", "nad6"}}));
  run_for(3s);
  CHECK(status()["epoch"] == epoch + 1);
  REQUIRE(inject({kHeal, {"all"}}));
  run_for(3s);
  REQUIRE(await_health("ok"));
  CHECK(status()["epoch"] == epoch + 2);
  CHECK(is_whole());
}

// The sum of the viewers' stalls and start-up times.
std::pair<size_t, Duration> outcome_of(const std::string& faults) {
  const Result<Experiment> experiment =
      load_experiment("failover", {"titles.bit_rate=100000", "faults=" + faults});
  REQUIRE_MESSAGE(experiment, experiment.error().reason);
  const Scenario& scenario = experiment->runs[0].scenario;
  SimCluster cluster(scenario.cluster, 1);
  const Observations seen = run_scenario(scenario, 1, cluster, [](auto, auto) {}).value();
  CHECK(cluster.host().faults().entries().empty());
  std::pair<size_t, Duration> sums;
  for (const Visit& visit : seen.visits) {
    sums.first += visit.stalls.size();
    sums.second += visit.start_up.value_or(0us);
  }
  return sums;
}

TEST_CASE("a scenario's steps strike and end on time, the same in every run") {
  const std::string steps = R"([
    {"at_s": 5, "kind": "loss", "target": "all", "rate": 0.2, "for_s": 30},
    {"at_s": 5, "kind": "delay", "target": "all", "jitter_ms": 80, "for_s": 30},
    {"at_s": 20, "kind": "freeze", "target": ["net1", "net2"], "for_s": 20}])";
  const auto outcome = outcome_of(steps);
  CHECK(outcome.first > 0);
  CHECK((outcome == outcome_of(steps)));
  CHECK(outcome_of("[]").first == 0);
}

}  // namespace
}  // namespace nadcast::test
