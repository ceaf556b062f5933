#include <doctest/doctest.h>

#include "config/text_file.hpp"
#include "lab/chaos/campaign.hpp"

namespace nadcast::chaos {
namespace {

TEST_CASE("the first seeds keep every promise, and put each to the test") {
  const Json total = Campaign::from(1, {"seeds=36"})->run({}, [](const Json& seed) {
    CHECK_MESSAGE(seed["violations"] == 0, seed.value("replay", ""), "\n", seed["details"].dump(1));
  });
  CHECK(total["faults_injected"] > 100);
  for (const char* figure : {"segments_promised_under_faults",
                             "viewers_refused",
                             "seeks_and_resumes",
                             "node_changes",
                             "puts_failed",
                             "removals",
                             "downloads",
                             "restarts_timed",
                             "retirements",
                             "degraded_reads",
                             "repaired_shards",
                             "cache_bytes_served",
                             "stalls_excused",
                             "files",
                             "recordings",
                             "scan_segments",
                             "racing_puts",
                             "bad_requests_refused",
                             "refused_viewers_insisting",
                             "renamings",
                             "replacements",
                             "restores",
                             "puts_resumed"}) {
    CHECK_MESSAGE(total["figures"].value(figure, 0) > 0, std::string(figure));
  }
}

TEST_CASE("without a fault, nobody stalls") {
  const Json total = Campaign::from(1, {"seeds=12", "weather=calm"})->run({}, [](const Json& seed) {
    CHECK_MESSAGE(seed["violations"] == 0, seed.value("replay", ""));
  });
  CHECK(total["excused_stalls"].empty());
  CHECK(total["figures"].value("node_changes", 0) > 0);
}

// tests/sim/ has those of their bugs that can be staged by hand.
TEST_CASE("seeds that once failed") {
  for (const uint64_t seed : {
           101,   // A replacement that was restriped before it was acknowledged was taken back.
           107,   // A viewer who brought its stream to another node was held back for nothing.
           119,   // After a switch, a rendition's first seconds found no slack on the link.
           151,   // Duplicates filled a link.
           250,   // A recording was broken off within a segment.
           279,   // A replacement was sent to a cluster that was copying the old title.
           285,   // A pong that queued behind shards made a disk suspect.
           463,   // A recording could not be resumed while two disks were down.
           543,   // A disk with a damaged claim failed on a stale one.
           551,   // A viewer who came back to a node waited for its lead again.
           589,   // A viewer who had changed node was taken to have run dry.
           657,   // A seek gave up on its stream as a delay began.
           703,   // A put for named disks was sent to another cluster.
           986,   // A write that came after its recording was sealed was never freed.
           1129,  // A rendition asked for a larger group than the cluster still had.
           1338,  // A stream came late, and its viewer began without a lead.
           1387,  // A scan's reads were not held to the link.
           1401,  // A unit that a jump had passed over was awaited for ever.
           1472,  // A switch gave up the old stream before the new one had a lead.
           1581,  // The wait for a lost unit began only at its deadline.
           1616,  // A player that had run dry got no new lead, and a link stayed congested.
           1691,  // A scan of small shards took more time than it had booked.
           2336,  // A scan did not use its headroom.
           2512,  // A scan did not get the part of the link that it had booked.
           2556,  // A node forgot a title that was restriped twice under its viewer.
           2577,  // After much loss, a unit was not asked for again for 16 s.
           2584,  // A viewer who was refused while disks were down did not ask again.
           2597,  // A scan began without a lead.
           2651,  // A replica that had a viewer was taken back.
           2852,  // A stream came late as a follower, and could never regain its lead.
       }) {
    const Json result = Campaign::from(seed, {})->run({}, [](const Json& /*seed*/) {});
    CHECK_MESSAGE(result["violations"] == 0, result.value("replay", ""));
  }
}

TEST_CASE("shrunk plans that once failed") {
  for (const auto& entry :
       std::filesystem::directory_iterator(NADCAST_SOURCE_DIR "/tests/chaos/found")) {
    const Json file = parse_json(read_text_file(entry.path()).value());
    const Json result =
        Campaign::from_file(entry.path(), file, {})->run({}, [](const Json& /*seed*/) {});
    CHECK_MESSAGE(result["violations"] == 0, result.value("replay", ""));
  }
}

}  // namespace
}  // namespace nadcast::chaos
