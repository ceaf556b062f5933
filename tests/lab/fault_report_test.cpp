// What a run says of each of its faults.
#include "tests/lab/simulate.hpp"
#include "tests/support/shell.hpp"

namespace nadcast::test {
namespace {

Json faults_of(const std::string& steps) {
  return simulate("failover", {"titles.bit_rate=200000", "faults=" + steps})["faults"];
}

TEST_CASE("each fault has its times and its cost") {
  const ScratchDir dir;
  const Json faults = simulate("failover", {"titles.bit_rate=200000"}, 1, dir / "out")["faults"];
  REQUIRE(faults.size() == 3);
  const Json& killed = faults[0];
  CHECK(killed["ended_s"] == 30);
  // Four heartbeats of 0.5 s, counted from the last before the fault.
  CHECK(killed["detect_s"] >= 1.5);
  CHECK(killed["detect_s"] < 2.2);
  CHECK(killed["repair_s"] < 1.5);
  CHECK(killed["degraded_reads"] > 0);
  CHECK(killed["repaired_shards"] == 0);

  const Json& wiped = faults[1];
  CHECK(wiped["repaired_shards"] > 0);
  CHECK(wiped["repair_s"] > killed["repair_s"]);
  CHECK(wiped["recovery_control"]["by_type"].contains("heal"));
  CHECK(!wiped["recovery_control"]["by_type"].contains("heartbeat"));

  CHECK(faults[2]["repair_s"] < 2);
  CHECK(faults[2]["recovery_control"]["by_type"].contains("inventory"));
  for (const Json& fault : faults)
    CHECK(contains(read_file(dir / "out/faults.html"), fault["fault"].get<std::string>()));
}

TEST_CASE("a fault that nobody notices, or that never ends, has no time for it") {
  const Json faults = faults_of(R"([{"at_s":15,"kind":"duplicate","target":"nad1","for_s":5},
                                    {"at_s":30,"kind":"kill","target":"nad2"}])");
  CHECK(faults[0]["detect_s"].is_null());
  CHECK(faults[1]["detect_s"].is_number());
  CHECK(faults[1]["ended_s"].is_null());
  CHECK(faults[1]["repair_s"].is_null());
}

TEST_CASE("heal ends a fault, and stalls go to the fault that they came with") {
  const Json faults = faults_of(R"([{"at_s":12,"kind":"kill","target":"nad4","for_s":2},
                                    {"at_s":25,"kind":"freeze","target":["nad1","nad2","nad3"]},
                                    {"at_s":50,"kind":"heal"}])");
  REQUIRE(faults.size() == 2);
  CHECK(faults[0]["stalls"] == 0);
  CHECK(faults[1]["ended_s"] == 50);
  CHECK(faults[1]["stalls"] > 0);
}

TEST_CASE("a throttle is counted until its queue has drained") {
  const Json faults =
      faults_of(R"([{"at_s":12,"kind":"throttle","target":"net1","mb_per_s":0.01,"for_s":5}])");
  CHECK(faults[0]["ended_s"] == 17);
  CHECK(faults[0]["counted_until_s"] >= 27);
}

TEST_CASE("a fault is not credited with another's detection, nor with pulses") {
  const Json faults = faults_of(
      R"([{"at_s":12,"kind":"delay","target":"all","delay_ms":10,"one_way":true,"for_s":8},
                                    {"at_s":30,"kind":"duplicate","target":"all","for_s":20},
                                    {"at_s":35,"kind":"kill","target":"nad2","for_s":5},
                                    {"at_s":36,"kind":"delay","target":"nad2","delay_ms":1,"for_s":10}])");
  CHECK(faults[0]["recovery_control"]["messages"] == 0);
  CHECK(faults[0]["extra_control"]["by_type"].contains("pulse"));
  for (const size_t innocent : {0, 1, 3}) {
    CHECK(faults[innocent]["detect_s"].is_null());
    CHECK(faults[innocent]["repair_s"].is_null());
  }
  CHECK(faults[2]["detect_s"] < 2.2);
}

TEST_CASE("a disk that is down is owed to the fault that can silence it") {
  const Json faults = faults_of(R"([{"at_s":2,"kind":"slow","target":["nad1","nad2"],"delay_ms":1},
                                    {"at_s":8,"kind":"partition","target":"nad1"},
                                    {"at_s":18,"kind":"freeze","target":"nad2"},
                                    {"at_s":18.5,"kind":"full","target":"nad2"}])");
  for (const size_t innocent : {0, 3}) CHECK(faults[innocent]["detect_s"].is_null());
  for (const size_t guilty : {1, 2}) CHECK(faults[guilty]["detect_s"].is_number());
}

TEST_CASE("faults that never struck are listed") {
  const Json result = simulate("failover", {"titles.bit_rate=200000", R"(faults=[
      {"at_s":1,"kind":"kill","target":"nad1","after":"reserve"},
      {"at_s":1,"kind":"restart","target":"nad2","after":"verdict"},
      {"at_s":20,"kind":"vanish-viewer","viewers":[9999]}])"});
  CHECK(result["faults_not_struck"] == Json{"vanish-viewer at 20 s", "kill nad1 after=reserve"});
}

}  // namespace
}  // namespace nadcast::test
