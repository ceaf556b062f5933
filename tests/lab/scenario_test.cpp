#include <doctest/doctest.h>

#include "lab/scenario/experiment.hpp"
#include "tests/support/settings.hpp"
#include "tests/support/shell.hpp"

namespace nadcast::test {
namespace {

using Assignments = std::vector<std::string>;

Experiment loaded(const std::string& scenario, const Assignments& assignments = {}) {
  Result<Experiment> experiment = load_experiment(scenario, assignments);
  REQUIRE_MESSAGE(experiment, experiment.error().reason);
  return std::move(*experiment);
}

Scenario sarhan_das(const Assignments& assignments = {}) {
  return loaded("sarhan-das", assignments).runs.at(0).scenario;
}

void check_refusal(const std::string& scenario, const Assignments& assignments,
                   std::string_view words) {
  const Result<Experiment> experiment = load_experiment(scenario, assignments);
  REQUIRE_MESSAGE(!experiment, words);
  CHECK_MESSAGE(contains(experiment.error().reason, words), experiment.error().reason);
}

TEST_CASE("every built-in scenario loads, and says what it is") {
  CHECK(list_scenarios().size() >= 8);
  for (const Json& scenario : list_scenarios()) {
    CHECK(!loaded(scenario["name"]).runs.empty());
    CHECK(scenario["description"].is_string());
    for (const Json& parameter : scenario["parameters"]) CHECK(parameter["about"].is_string());
  }
}

TEST_CASE("sarhan-das is Table 3") {
  const Scenario scenario = sarhan_das();
  CHECK(std::ranges::count(scenario.cluster.nodes, NodeRole::kNad, &NodeConfig::role) == 120);
  CHECK(scenario.cluster.find_node("nad120"));
  CHECK(scenario.cluster.disk_cache_bytes() == 160 * 187'500);
  CHECK(scenario.cluster.max_wait_s == 180);
  CHECK(scenario.cluster.scheduler == "integrated");
  CHECK(scenario.titles.count == 480);
  CHECK(scenario.titles.duration == 90min);
  CHECK(scenario.titles.bytes_in(0, scenario.cluster.round()) == 187'500);
  CHECK(std::get<PoissonWorkload>(scenario.workloads.at(0).arrivals).rate_per_s == 0.435);
  CHECK(scenario.warm_up == 72h);
  CHECK(std::get<PoissonWorkload>(scenario.workloads.at(0).arrivals).is_under_way);
  CHECK_FALSE(scenario.cluster.full_disk_ends_round);
  CHECK(scenario.measured == 24h);
}

TEST_CASE("--set takes parameters, and then configuration keys and paths") {
  const Config off = sarhan_das({"cache_mb=0.0"}).cluster;
  CHECK(off.disk_cache_mb == 0);
  CHECK(off.request_check_ratio == 1);
  CHECK(off.delay_service_ratio == 0);
  CHECK(sarhan_das({"delay_service_ratio=0.3", "cache_mb=0"}).cluster.delay_service_ratio == 0.3);

  const Scenario own =
      sarhan_das({"policy=default", "hours=0.5", "titles.duration_s=60", "batching=false"});
  CHECK(own.cluster.scheduler == "adaptive");
  CHECK(own.cluster.cache_charge == CacheCharge::kExact);
  CHECK_FALSE(own.cluster.batching);
  CHECK(own.measured == 30min);
  CHECK(own.titles.duration == 60s);
  CHECK(loaded("failover", {"faults.0.target=nad1"}).runs[0].scenario.faults[0].fault.targets ==
        std::vector<std::string>{"nad1"});
}

TEST_CASE("sweeps and variants become runs, which --set narrows") {
  CHECK(loaded("coordination").runs.size() == 18);
  const Experiment sweep = loaded("coordination", {"disks=[10,20]", "coordination=rounds"});
  REQUIRE(sweep.runs.size() == 2);
  CHECK(sweep.runs[1].label == "disks=20 coordination=rounds");
  CHECK(sweep.runs[1].scenario.titles.count == 2 * sweep.runs[0].scenario.titles.count);

  const Experiment variants = loaded("interval-caching", {"disk_cache_mb=5"});
  CHECK(variants.runs.at(1).scenario.cluster.disk_cache_mb == 5);
  CHECK(variants.runs.at(2).scenario.cluster.disk_cache_mb == 0);
  CHECK(loaded("interval-caching", {"variant=lru"}).runs.at(0).label == "lru");
}

TEST_CASE("a setting that cannot work is refused with the reason") {
  check_refusal("sarhan-dass", {}, "the nearest is \"sarhan-das\"");
  check_refusal("sarhan-das", {"video=3"}, "the nearest valid key is \"videos\"");
  check_refusal("sarhan-das", {"hours"}, "KEY=VALUE");
  check_refusal("sarhan-das", {"hours=soon"}, "\"hours\" must be a number");
  check_refusal("sarhan-das", {"policy=best"}, "must be paper or default");
  check_refusal("sarhan-das", {"disks=7.5"}, "whole number");
  check_refusal("sarhan-das", {"titles.length=3"}, "unknown key \"length\" in titles");
  check_refusal("sarhan-das", {"deliveries=true"}, "the lab holds at most");
  check_refusal("sarhan-das", {"arrival_rate=900"}, "shorten it");
  check_refusal("sarhan-das", {"workload.watch_s=9"}, "cannot leave early");
  check_refusal("failover", {"faults.0.target=nad33"}, "the nearest is \"nad3\"");
  check_refusal("failover", {"faults.0.at_s=1000"}, "\"at_s\" in faults.0");
  check_refusal("failover", {"faults.9.at_s=1"}, "a number from 0 to 3");
  check_refusal("flash-crowd", {"workload.1.title=99"}, "wants title 99");
  check_refusal("interval-caching", {"variant=fifo"}, "interval, lru or none");
  check_refusal("interval-caching", {"variant=none", "disk_cache_mb=9"}, "would change nothing");
  check_refusal("trace", {"titles.count=2"}, "names 4 titles");
  check_refusal("trace", {"file=absent.csv"}, "cannot read absent.csv");
}

TEST_CASE("a scenario file finds its trace beside it, and its errors name it") {
  const ScratchDir dir;
  const std::string file = dir / "mine.json";
  std::string utf16 = "\xFF\xFE";
  for (const char c : std::string_view("time\ttitle\r\n7\tfilm\r\n")) utf16 += {c, '\0'};
  write_file(dir / "log.csv", utf16);
  write_file(file, R"({"titles": {"duration_s": 10}, // A comment.
                       "workload": {"kind": "trace", "file": "log.csv"}})");
  const Scenario scenario = loaded(file).runs.at(0).scenario;
  CHECK(scenario.titles.labels == std::vector<std::string>{"film"});
  CHECK(scenario.measured == 7s + 10s + from_seconds(scenario.cluster.max_wait_s));

  const std::initializer_list<std::pair<const char*, const char*>> cases{
      {R"({"worklod": {}})", R"(unknown key "worklod"; the nearest valid key is "workload")"},
      {R"({"version": 2, "new": 1})", "\"version\" is 2"},
      {R"({"titles": {"duration_s": 5}})", "\"workload\" is missing"},
      {R"({"cluster": []})", "expected an object in cluster"},
      {R"({"parameters": {"n": {"default": 1}}})", "the parameter \"n\" does nothing"},
      {R"({"sweep": {"disks": 8}})", "\"disks\" in sweep must list values"},
      {"[1]", "expected an object"},
      {"{", "parse error"}};
  for (const auto& [text, words] : cases) {
    write_file(file, text);
    check_refusal(file, {}, file + ": " + words);
  }
}

}  // namespace
}  // namespace nadcast::test
