// Titles move when disks are added or retired.
#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

using enum FaultKind;
using Counts = std::vector<uint64_t>;

void await_settled(World& world, const Counts& titles_by_disk) {
  world.await([&] { return world.by_disk("titles") == titles_by_disk; }, 5min);
  world.await_healed();
  world.run_for(1s);
}

TEST_CASE("a retired disk is emptied, and takes titles again when it is back in service") {
  World world;
  for (const char* title : {"a", "b"}) world.store(title, {.variation = 0.5});
  REQUIRE(world.set_retired({"nad2", "nad3"}));
  await_settled(world, {2, 0, 0, 2, 2, 2, 2, 2});
  CHECK(world.by_disk("used_bytes")[1] == 0);
  CHECK(world.is_whole("a", {"nad2", "nad3", "nad4"}));

  REQUIRE(world.set_retired({}));
  await_settled(world, Counts(8, 2));
  CHECK(world.is_whole("b", {"nad1", "nad4"}));
  for (const char* title : {"a", "b"}) REQUIRE(world.remove(title).ok());
  CHECK(world.sum_over_disks("used_bytes") == 0);
}

TEST_CASE("a dead disk can be retired, which gives its titles their redundancy back") {
  World world;
  world.store("film", {});
  world.strike({kKill, {"nad1"}});
  world.await([&] { return world.status("/at_risk/0/disks_down") == R"(["nad1"])"; });
  REQUIRE(world.set_retired({"nad1"}));
  world.await([&] { return world.by_disk("titles") == Counts{0, 1, 1, 1, 1, 1, 1, 1}; });
  CHECK(world.status("/titles_at_risk") == "0");
  CHECK(world.is_whole("film", {"nad2", "nad3"}));
}

TEST_CASE("viewers and their URLs outlast a restripe") {
  World world(configured("device=atlas3"));
  const SyntheticTitle& film = world.store("film", {.segments = 60});
  const auto before = world.get("/watch/film.mp4");
  world.play("film", 2s);
  SimPlayer& pauses = world.play("film");
  world.run_for(10s);
  pauses.pause();

  REQUIRE(world.set_retired({"nad1"}));
  world.run_for(30s);
  CHECK(world.status("/healing/titles_to_move") == "0");
  CHECK(world.by_disk("titles")[0] == 0);  // The viewers have moved to the new copy.
  world.play("film", 2s);
  await_settled(world, {0, 1, 1, 1, 1, 1, 1, 1});

  pauses.seek(40);
  world.run_until_players_finish();
  CHECK(world.stalls() + world.failures() == 0);
  const auto after = world.get(before.url);
  CHECK((after.body == film.mp4()));
  CHECK(after.head.headers.at("ETag") == before.head.headers.at("ETag"));
}

TEST_CASE("a power cut at any moment of a restripe loses nothing and leaves nothing behind") {
  for (size_t cut_at = 1;; cut_at += 3) {
    CAPTURE(cut_at);
    World world({}, cut_at);
    world.store("film", {.segments = 2});
    size_t steps = 0;
    world.host().tap([&](const SentMessage& sent) {
      steps += sent.type == Type::WRITTEN || sent.type == Type::DONE ||
               sent.type == Type::ENTRIES_STORED || sent.type == Type::FINISH_PUT;
      return true;
    });
    REQUIRE(world.set_retired({"nad1"}));
    if (!world.run_until([&] { return steps >= cut_at; }, 1min)) {
      CHECK(cut_at > 40);
      return;
    }
    const bool removes = cut_at % 2 == 0;
    if (removes) REQUIRE(world.remove("film").ok());
    world.strike({kRestart, {"all"}});
    await_settled(world, removes ? Counts(8) : Counts{0, 1, 1, 1, 1, 1, 1, 1});
    if (!removes) {
      CHECK(world.is_whole("film", {"nad2", "nad3"}));
      REQUIRE(world.remove("film").ok());
    }
    world.run_for(20s);
    CHECK(world.titles().empty());
    CHECK(world.total("used_bytes") == 0);
  }
}

TEST_CASE("a restripe that finds no room says so, and leaves the title as it was") {
  World world(configured("disk_size_mb=3"));
  size_t segments = 30;
  const char* problem = "it is full";
  SUBCASE("only just") {}
  SUBCASE("plainly, so that it is not begun") {
    segments = 38;
    problem = "has no room";
  }
  world.store("film", {.segments = segments, .mean_segment_bytes = 240'000});
  const uint64_t used = world.sum_over_disks("used_bytes");
  REQUIRE(world.set_retired({"nad1"}));
  world.await([&] { return contains(world.status("/healing/problem"), problem); });
  world.await([&] { return world.total("used_bytes") == used; });
  CHECK(world.is_whole("film", {"nad2", "nad3"}));
}

TEST_CASE("a restripe that keeps failing leaves few tombstones") {
  World world;
  world.strike({kFull, {"nad1"}});
  REQUIRE_FALSE(world.put("film", SyntheticTitle({}, 1)).ok());
  world.store("film", {.segments = 2});
  size_t attempts = 0;
  world.host().tap([&](const SentMessage& sent) {
    attempts += sent.type == Type::HEAL;
    return true;
  });
  world.run_for(4h);
  CHECK(attempts > 0);
  CHECK(attempts < 25);
}

}  // namespace
}  // namespace nadcast::test
