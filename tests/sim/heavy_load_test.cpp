// Many streams on fast disks: how their units are paced, and a network node that falls behind.
#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

// Each of 160 viewers has its own stream, which makes nearly 4 MB for each disk and round.
struct Crowded : World {
  Crowded() : World(without_sharing()) {
    store("film", {.segments = 25, .mean_segment_bytes = kPaperSegmentBytes});
    for (int i = 0; i < 160; ++i, run_for(25ms)) play("film", 4s);
    run_for(10s);
  }

  static Config without_sharing() {
    Config config;
    config.batching = false;
    config.disk_cache_mb = 0;
    return config;
  }
};

TEST_CASE_FIXTURE(Crowded, "a disk sends a heavy round in slices, and ends none of them late") {
  std::map<Time, size_t> bytes_at;
  host().tap([&](const SentMessage& message) {
    if (message.from == "nad1") bytes_at[message.time] += message.packet.payload.size();
    return true;
  });
  run_for(4s);
  host().tap({});
  size_t total = 0;
  for (const auto& [time, bytes] : bytes_at) {
    CHECK(bytes < 3 * kMiB / 2);
    total += bytes;
  }
  CHECK(total > 24 * kMiB);
  run_until_players_finish();
  CHECK(sum_over_disks("late_reads") == 0);
  CHECK(sum_over_disks("degraded_reads") == 0);
  CHECK(stalls() == 0);
}

TEST_CASE_FIXTURE(Crowded, "the slices that a stall has held past their round count as late") {
  bool has_sent = false;
  host().tap([&](const SentMessage& message) {
    has_sent |= message.from == "nad1" && message.type == Type::SHARD;
    return true;
  });
  // The first slice of a round comes after a pause.
  for (Time began = now(); now() - began < 200ms;) {
    began = now();
    has_sent = false;
    REQUIRE(host().run_until([&] { return has_sent; }, 1s));
  }
  host().tap({});
  strike({.kind = FaultKind::kFreeze, .targets = {"nad1"}, .lasts = 600ms});
  run_until_players_finish();
  CHECK(sum_over_disks("late_reads") > 0);
  CHECK(stalls() == 0);
}

TEST_CASE_FIXTURE(Crowded, "late shards are read around only if they come from few of the disks") {
  // A backlog builds up by degrees.
  const auto degraded_reads_behind = [&](const std::vector<std::string>& disks) {
    for (Duration delay = 100ms; delay <= 1500ms; delay += 100ms, run_for(1s)) {
      strike({FaultKind::kHeal, {"all"}});
      strike({.kind = FaultKind::kDelay,
              .targets = disks,
              .peers = {"net1", "net2"},
              .one_way = true,
              .delay = delay});
    }
    return sum_over_disks("degraded_reads");
  };
  SUBCASE("one disk's link is slow") {
    CHECK(degraded_reads_behind({"nad1"}) > 100);
  }
  SUBCASE("the network nodes are behind with all") {
    CHECK(degraded_reads_behind({"nad1", "nad2", "nad3", "nad4", "nad5", "nad6", "storage1"}) == 0);
  }
  run_until_players_finish();
  CHECK(stalls() == 0);
  CHECK(failures() == 0);
}

}  // namespace
}  // namespace nadcast::test
