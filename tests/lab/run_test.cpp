// Whole scenarios, through the real roles on virtual time.
#include "tests/lab/simulate.hpp"
#include "tests/support/shell.hpp"

namespace nadcast::test {
namespace {

TEST_CASE("a small sarhan-das obeys Little's law, and its seed decides all") {
  const std::vector<std::string> small{"disks=12",  "videos=24",         "arrival_rate=0.3",
                                       "hours=1.5", "warmup_hours=0.25", "titles.duration_s=600"};
  const Json result = simulate("sarhan-das", small);
  const double viewers = result["concurrent_viewers"];
  CHECK(viewers == doctest::Approx(number(result["served"]) / 5400 * 600).epsilon(0.04));
  // The lab counts viewers at the players, and the cluster counts them at its streams.
  CHECK(viewers == doctest::Approx(number(result["streams"]) * number(result["viewers_per_stream"]))
                       .epsilon(0.02));
  CHECK(result["cached_streams"] > 0);
  CHECK(result["failed"] == 0);
  CHECK(result["missed_readings"] == 0);
  CHECK(result["control_share"] > 0);
  CHECK(result["overhead"]["admission_latency_ms"]["median"] > 0);
  CHECK(result == simulate("sarhan-das", small));
  CHECK(result["served"] != simulate("sarhan-das", small, 2)["served"]);
}

TEST_CASE("at Table 3, caching carries more viewers, and the default policy more again, sooner") {
  const Json off = simulate("sarhan-das", {"warmup_hours=4.5", "hours=4", "cache_mb=0"});
  const Json paper = simulate("sarhan-das", {"warmup_hours=4.5", "hours=4"});
  const Json own = simulate("sarhan-das", {"warmup_hours=4.5", "hours=4", "policy=default"});
  // Against an independent model's steady state. So short a run pins the means to a few percent.
  CHECK(number(off["concurrent_viewers"]) == doctest::Approx(1885).epsilon(0.05));
  CHECK(number(paper["concurrent_viewers"]) == doctest::Approx(2090).epsilon(0.03));
  CHECK(number(off["concurrent_viewers"]) < 0.95 * number(paper["concurrent_viewers"]));
  CHECK(own["concurrent_viewers"] > 2120);
  CHECK(own["concurrent_viewers"] > paper["concurrent_viewers"]);
  CHECK(own["mean_wait_s"] < 55);
  CHECK(paper["control_share"] < 0.001);
}

TEST_CASE("only a viewer who has waited to the limit has defected") {
  const Json result = simulate("poisson", {"max_viewers=2", "titles.bit_rate=100000"});
  CHECK(result["defected"] == 0);
  CHECK(result["failed"] > 0);
}

TEST_CASE("rounds cost more control messages than updates, on the same arrivals") {
  const Json runs = simulate("coordination", {"disks=8", "minutes=1"})["runs"];
  REQUIRE(runs.size() == 3);
  CHECK(runs[0]["arrivals"] == runs[1]["arrivals"]);
  CHECK(!runs[0]["overhead"]["by_type"].contains("roundOrders"));
  CHECK(runs[1]["overhead"]["by_type"].contains("roundOrders"));
  CHECK(runs[1]["overhead"]["per_round"]["messages"] >
        runs[0]["overhead"]["per_round"]["messages"]);
}

TEST_CASE("in the ring, an admission and the file manager's round cost no more on more disks") {
  const Json runs = simulate("coordination", {"disks=[15,60]", "coordination=ring"})["runs"];
  for (const Json& run : runs) {
    const Json& overhead = run["overhead"];
    CHECK(overhead["per_admission"]["messages"] <= 20);
    CHECK(overhead["manager_per_round"]["messages"] <= 20);
    // It has at least the heartbeats of two network nodes, a gateway and four disks.
    CHECK(overhead["manager_per_round"]["messages"] >= 7);
    CHECK(run["control_share"] <= 0.0003);
  }
}

TEST_CASE("interval caching carries more viewers than LRU or none, and nobody stalls") {
  // At a tenth of the bit rate, with as many streams to a disk and units to a cache.
  const Json runs = simulate("interval-caching", {"titles.bit_rate=300000", "disk_streams=8",
                                                  "disk_cache_mb=0.8", "duration_s=70"})["runs"];
  CHECK(runs[0]["victimizations"] > 0);
  CHECK(runs[0]["cache_bytes_served"] > 0);
  for (const Json& other : {runs[1], runs[2]})
    CHECK(number(runs[0]["concurrent_viewers"]) > 1.1 * number(other["concurrent_viewers"]));
  for (const Json& run : runs) {
    CHECK(run["stalls"] == 0);
    CHECK(run["wrong_bytes"] == 0);
  }
}

TEST_CASE("faults happen: viewers ride out the loss of a disk, but not of three") {
  const Json survived = simulate("failover", {"titles.bit_rate=200000"});
  CHECK(survived["served"] > 10);
  CHECK(survived["stalls"] == 0);
  CHECK(survived["overhead"]["by_type"].contains("claim"));

  const Json broken = simulate(
      "failover", {"titles.bit_rate=200000",
                   R"(faults=[{"at_s":20,"kind":"kill","target":["nad3","nad4","nad5"]}])"});
  CHECK(broken["stalls"] > 0);
  CHECK(broken["wrong_bytes"] == 0);
}

TEST_CASE("--out writes the result and its tables, with a trace's titles as text") {
  const ScratchDir dir;
  write_file(dir / "log.csv", "time,title,watch_s\n1,=1+1,3\n");
  const Json result = simulate("trace", {"file=" + dir / "log.csv"}, 1, dir / "out");
  CHECK(Json::parse(read_file(dir / "out/result.json")) == result);
  const std::string viewers = read_file(dir / "out/viewers.csv");
  CHECK(contains(viewers, "\n1.000,\"'=1+1\",served,"));
  CHECK(contains(viewers, ",3.000,0,0.000,0,1,\"net"));
  CHECK(std::ranges::count(read_file(dir / "out/timeline.csv"), '\n') == 49);
  CHECK(contains(read_file(dir / "out/overhead.csv"), "\"type\",\"heartbeat\","));
}

}  // namespace
}  // namespace nadcast::test
