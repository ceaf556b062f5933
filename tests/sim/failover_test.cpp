// Standby file managers: one takes over in time, and two never serve at once.
#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

using enum FaultKind;

Config with_standbys(size_t standbys, Config config = {}) {
  config.add_standbys(standbys);
  return config;
}

bool is_active(World& world, const std::string& manager) {
  return world.status_of_member(manager, "active") == "true";
}

TEST_CASE(
    "a standby admits newcomers within 3 s, nobody stalls, and the one that returns stands by") {
  for (const FaultKind kind : {kKill, kFreeze, kPartition}) {
    for (const Duration phase : {0ms, 130ms, 260ms, 390ms}) {
      INFO(name_of(kind), " after ", phase.count());
      World world(with_standbys(1));
      world.store("film", {.segments = 20});
      world.play("film", 2s);
      world.run_for(6s + phase);
      REQUIRE(is_active(world, "filemanager"));

      world.strike({kind, {"filemanager"}});
      const Time struck = world.now();
      CHECK(world.get("/watch/film.m3u8").ok());
      CHECK(world.now() - struck < 3s);

      world.run_for(5s);
      const std::string epoch = world.status("/epoch");
      world.strike({kHeal, {"all"}});
      world.run_until_players_finish();
      CHECK(world.stalls() + world.failures() == 0);
      CHECK(world.status("/health") == "ok");
      CHECK(is_active(world, "filemanager2"));
      CHECK(world.status_of_member("filemanager", "active") == "false");
      CHECK(world.status("/epoch") == epoch);
    }
  }
}

TEST_CASE("a standby that cannot hear the active file manager does not depose it") {
  World world(with_standbys(2));
  const std::string epoch = world.status("/epoch");
  world.strike(
      {kPartition, {"filemanager"}, {"filemanager2", "filemanager3", "nad1", "nad2", "nad3"}});
  world.run_for(30s);
  world.strike({kHeal, {"all"}});
  REQUIRE(world.await_health("ok"));
  CHECK(is_active(world, "filemanager"));
  CHECK(world.status("/epoch") == epoch);
}

TEST_CASE(
    "a file manager that has lost most disks lets the rest go to the standby that needs them") {
  World world(with_standbys(1));
  world.store("film", {});
  world.strike({kKill, {"storage1"}});
  world.strike({kPartition, {"filemanager"}, {"nad1", "nad2", "nad3", "nad4"}});
  world.await([&] { return is_active(world, "filemanager2"); }, 15s);
  CHECK(world.is_whole("film"));
}

TEST_CASE("a retired file manager hands over, and the last cannot be retired") {
  World world(with_standbys(1));
  REQUIRE(world.ask_to_retire({"filemanager"}).ok());
  world.await([&] { return world.status_of_member("filemanager", "standing") == "retired"; }, 10s);
  CHECK(is_active(world, "filemanager2"));
  CHECK(contains(world.ask_to_retire({"filemanager2"}).problem(),
                 "no node with the role filemanager"));
}

TEST_CASE("names stay unique across clusters whose file managers have failed over") {
  World world(with_standbys(1, with_nodes(uniform_nodes(2, 1, 6))));
  world.store("first", {});
  world.strike({kKill, {"c1-filemanager", "c2-filemanager"}});
  world.await(
      [&] { return is_active(world, "c1-filemanager2") && is_active(world, "c2-filemanager2"); });
  world.store("second", {});
  CHECK(world.put("first", world.title("second")).head.status == 409);
  CHECK(world.titles() == std::vector<std::string>{"first", "second"});
}

}  // namespace
}  // namespace nadcast::test
