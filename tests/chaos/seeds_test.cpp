#include <doctest/doctest.h>

#include "lab/chaos/campaign.hpp"

namespace nadcast::chaos {
namespace {

TEST_CASE("the first seeds keep every promise, and put each to the test") {
  const Json total = Campaign::from(1, {"seeds=36"})->run({}, [](const Json& seed) {
    CHECK_MESSAGE(seed["violations"] == 0, seed.value("replay", ""), "\n", seed["details"].dump(1));
  });
  CHECK(total["faults_injected"] > 100);
  for (const char* figure :
       {"segments_promised_under_faults", "viewers_refused", "seeks_and_resumes", "node_changes",
        "puts_failed", "removals", "downloads", "restarts_timed", "retirements", "degraded_reads",
        "repaired_shards", "cache_bytes_served", "stalls_excused"}) {
    CHECK_MESSAGE(total["figures"].value(figure, 0) > 0, std::string(figure));
  }
}

// tests/sim/races_test.cpp has those of their bugs that can be staged by hand.
TEST_CASE("seeds that once failed") {
  for (const uint64_t seed : {
           192,         // A batch's second network node missed a stand-in that was under way.
           443,         // A stripe's error outlived the outage.
           770, 1538,   // Parity lay unevenly, and the headroom was too small.
           2075, 2832,  // The lead was too short to read around a disk.
       }) {
    const Json result = Campaign::from(seed, {})->run({}, [](const Json& /*seed*/) {});
    CHECK_MESSAGE(result["violations"] == 0, result.value("replay", ""));
  }
}

}  // namespace
}  // namespace nadcast::chaos
