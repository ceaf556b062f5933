// Scrubbing, repair and rebuilding.
#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

using enum FaultKind;

TEST_CASE("the scrub finds shards that nobody reads, and they are repaired") {
  World world;
  world.store("film", {.segments = 60, .variation = 0.5});
  world.run_for(10s);
  world.strike({.kind = kCorrupt, .targets = {"nad1", "nad2"}, .rate = 0.5});
  REQUIRE_FALSE(world.is_whole("film", {"nad3", "nad4"}));

  world.await([&] { return world.total("repaired_shards") > 0; });
  world.await_healed();
  CHECK(world.is_whole("film", {"nad3", "nad4"}));
}

TEST_CASE("without a scrub, only reads find damage") {
  World world(configured("scrub_mb_per_s=0"));
  world.store("film", {});
  world.strike({.kind = kCorrupt, .targets = {"nad1"}, .rate = 1});
  world.run_for(5min);
  CHECK(world.total("scrubbed_bytes") + world.total("repaired_shards") == 0);
  CHECK(world.is_whole("film"));
  world.await([&] { return world.total("repaired_shards") > 0; });
}

TEST_CASE("the scrub keeps to its rate") {
  World world(configured("scrub_mb_per_s=0.1"));
  world.store("film", {.mean_segment_bytes = 2'000'000});
  world.run_for(40s);
  const uint64_t before = world.by_disk("scrubbed_bytes")[0];
  world.run_for(50s);
  CHECK(world.by_disk("scrubbed_bytes")[0] - before == doctest::Approx(5 * kMiB).epsilon(0.15));
}

TEST_CASE("wiped disks are rebuilt in place, and status shows the progress") {
  World world(configured("device=atlas3"));
  world.store("film", {.segments = 60, .mean_segment_bytes = kPaperSegmentBytes});
  world.store("short", {.segments = 1});
  world.run_for(1s);
  const std::vector<uint64_t> used = world.by_disk("used_bytes");

  world.strike({kWipe, {"storage1"}});
  world.await([&] { return world.status("/healing/jobs/0/stripes_done") > "0"; });
  CHECK(world.status("/health") == "degraded");
  CHECK(world.status("/at_risk/0/title") == "film");
  CHECK(world.status("/at_risk/0/disks_damaged") == R"(["storage1a","storage1b"])");
  CHECK(world.status("/healing/jobs/0/kind") == "repair");

  SUBCASE("undisturbed") {}
  SUBCASE("through a power cut") {
    world.strike({kRestart, {"all"}});
  }
  world.await_healed();
  world.run_for(1s);
  CHECK(world.by_disk("used_bytes") == used);
  for (const char* title : {"film", "short"}) CHECK(world.is_whole(title, {"nad1", "nad2"}));
}

TEST_CASE("health is never ok between a wipe and the end of the rebuild") {
  World world;
  world.store("film", {});
  world.host().kill("nad1");
  REQUIRE(world.await_health("degraded"));
  world.strike({kWipe, {"nad1"}});
  world.host().start("nad1");
  while (world.status("/health") != "ok") world.run_for(1ms);
  CHECK(world.is_whole("film", {"nad2", "nad3"}));
}

TEST_CASE("more titles than a heartbeat lists are all rebuilt") {
  World world;
  for (int i = 0; i < 150; ++i) world.store(std::to_string(i), {.segments = 4});
  world.strike({kWipe, {"nad1"}});
  world.await([&] { return world.status("/titles_at_risk") == "150"; });
  world.await_healed();
  CHECK(world.is_whole("149", {"nad2", "nad3"}));
}

TEST_CASE("errors that pass cost no shard, however many disks had them") {
  World world;
  world.store("film", {});
  world.strike({.kind = kIoErrors, .targets = {"all"}, .rate = 1});
  const auto refused = world.get("/watch/film.mp4");
  CHECK(refused.head.status == 503);
  CHECK(contains(refused.body, "has a damaged shard"));
  world.await([&] { return world.status("/at_risk/0/unreadable") == "true"; });
  CHECK(world.get("/healthz").head.status == 503);

  world.strike({kHeal, {"all"}});
  world.await([&] { return world.is_whole("film"); }, 3s);
  world.await_healed();
  CHECK(world.is_whole("film", {"nad1", "nad2"}));
}

TEST_CASE("a repair that finds no room says so, and is tried again") {
  World world;
  world.store("film", {});
  world.strike({kWipe, {"nad1"}});
  world.run_for(5ms);
  world.strike({kFull, {"nad1"}});
  world.await(
      [&] { return contains(world.status("/at_risk/0/problem"), "cannot write to disk nad1"); });
  world.strike({kHeal, {"all"}});
  world.await_healed();
}

TEST_CASE("a put that a disk refuses goes without that disk when it is repeated") {
  World world;
  SUBCASE("full") {
    world.strike({kFull, {"nad1"}});
  }
  SUBCASE("failing") {
    world.strike({.kind = kIoErrors, .targets = {"nad1"}, .rate = 1});
  }
  CHECK(contains(world.put("film", SyntheticTitle({}, 1)).problem(), "cannot write to disk nad1"));
  world.store("film", {});
  CHECK(world.status("/disks/0/refuses_writes") == "true");
  CHECK(world.by_disk("titles")[0] == 0);

  world.strike({kHeal, {"all"}});
  world.await([&] { return world.by_disk("titles")[0] == 1; });
  CHECK(world.is_whole("film", {"nad2", "nad3"}));
}

TEST_CASE("a title that is past repair holds up no other, and its removal ends the matter") {
  World world(configured("parity_shards=1"));
  world.store("lost", {});
  world.strike({.kind = kCorrupt, .targets = {"nad1", "nad2", "nad3"}, .rate = 1});
  world.store("film", {});
  world.strike({kWipe, {"nad5"}});
  world.run_for(2min);
  CHECK(world.status("/titles_at_risk") == "1");
  CHECK(world.status("/health") == "degraded");
  CHECK(world.status("/problem") == "1 of the 2 titles cannot be read");
  CHECK(contains(world.status("/at_risk/0/problem"), "cannot read the title"));
  CHECK(world.is_whole("film", {"nad6"}));
  REQUIRE(world.remove("lost").ok());
  world.await_healed();
}

}  // namespace
}  // namespace nadcast::test
