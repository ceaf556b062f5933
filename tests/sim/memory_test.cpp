// A network node's own part in admission: its memory, and whether it keeps up.
#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

// 400 s, of which a window holds up to 32.
const SyntheticTitle::Shape kFilm{.segments = 200, .mean_segment_bytes = 16'000, .variation = 0};
constexpr uint64_t kFilmBytes = 3'200'000;

Config own_streams(const std::string& memory_mb) {
  Config config = configured("batching=false disk_cache_mb=0 network_memory_mb={}", memory_mb);
  std::erase_if(config.nodes, [](const NodeConfig& node) { return node.name == "net2"; });
  return config;
}

uint64_t figure(World& world, const std::string& key, const std::string& node = "net1") {
  world.host().run_for(1s);
  return std::stoull(world.status_of_member(node, key));
}

TEST_CASE("viewers with streams of their own share one copy of each unit") {
  World world(own_streams("0"));
  world.store("film", kFilm);
  world.play("film");
  world.host().run_for(30s);
  const uint64_t for_one = figure(world, "memory_held_bytes");
  CHECK(for_one > 0);
  for (int i = 0; i < 20; ++i) world.play("film");
  world.host().run_for(30s);
  CHECK(world.streams() == 21);
  CHECK(figure(world, "memory_held_bytes") < 3 * for_one);
  CHECK(figure(world, "memory_booked_bytes") < kFilmBytes * 21 / 20);
  CHECK(world.stalls() + world.failures() == 0);
}

TEST_CASE("newcomers beyond the memory are refused with the cause, and nobody stalls") {
  World world(own_streams("1"));
  world.store("film", kFilm);
  for (int i = 0; i < 7; ++i) {
    world.play("film", 10s, i * 40s);
    world.host().run_for(100ms);
  }
  CHECK(figure(world, "waiting") == 3);
  CHECK(world.streams() == 4);
  CHECK(figure(world, "memory_booked_bytes") <= kMiB);
  CHECK(contains(world.get("/watch/film.m3u8").problem(), "net1 has no memory for another viewer"));
  CHECK(world.refusals() == 3);
  CHECK(world.stalls() == 0);
}

TEST_CASE("any number of viewers fit in the size of their title") {
  World world(own_streams("3.3"));
  world.store("film", kFilm);
  for (int i = 0; i < 30; ++i) world.play("film", 10s, i * 10s);
  CHECK(figure(world, "waiting") == 0);
  CHECK(world.streams() == 30);
}

TEST_CASE("a viewer who has left makes room for one who waits, and may come back all the same") {
  Config config = own_streams("0.3");
  config.release_after_s = 20;
  World world(config);
  world.store("film", kFilm);
  SimPlayer& first = world.play("film");
  world.host().run_for(10s);
  first.pause();
  const SimPlayer& second = world.play("film", 10s, 200s);
  CHECK(figure(world, "waiting") == 1);
  world.await([&] { return second.record().segments > 0; }, 28s);
  first.resume();
  world.run_until_players_finish();
  CHECK(world.stalls() + world.failures() + world.refusals() == 0);
}

TEST_CASE("memory that cannot hold one window is named at once") {
  World world(own_streams("0.1"));
  world.store("film", kFilm);
  const Time asked = world.now();
  CHECK(contains(world.get("/watch/film.m3u8").problem(), "network_memory_mb gives net1 0.1"));
  CHECK(world.now() - asked < 1s);
}

TEST_CASE("the gateway passes over a full node, even if that has the least load") {
  World world(configured("batching=false network_memory_mb=1"));
  world.store("heavy", {.segments = 100, .mean_segment_bytes = 48'000, .variation = 0});
  world.store("light", {.segments = 100, .mean_segment_bytes = 1000, .variation = 0});
  const auto node_of = [](const SimPlayer& player) {
    return player.record().master.url.substr(0, 11);
  };
  const SimPlayer& heavy = world.play("heavy");
  world.host().run_for(3s);
  for (int i = 0; i < 3; ++i) {
    const SimPlayer& light = world.play("light");
    world.host().run_for(3s);
    CHECK(node_of(light) != node_of(heavy));
  }
}

TEST_CASE("a node whose shards are long on their way takes nobody new until they are not") {
  World world(own_streams("0"));
  world.store("film", kFilm);
  // So that every disk is sending.
  for (int i = 0; i < 8; ++i) world.play("film", 10s, i * 14s);
  world.host().run_for(10s);
  world.strike({.kind = FaultKind::kDelay,
                .targets = {"nad1", "nad2", "nad3", "nad4", "nad5", "nad6", "storage1"},
                .peers = {"net1"},
                .delay = 400ms,
                .lasts = 10s});
  world.host().run_for(4s);
  const SimPlayer& newcomer = world.play("film");
  CHECK(figure(world, "waiting") == 1);
  world.await([&] { return newcomer.record().segments > 0; }, 15s);
  CHECK(world.refusals() == 0);
}

}  // namespace
}  // namespace nadcast::test
