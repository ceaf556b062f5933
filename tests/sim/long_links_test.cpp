// Links that are slow to answer, or narrow.
#include <fmt/core.h>

#include "tests/sim/world.hpp"
#include "tests/support/shell.hpp"

namespace nadcast::test {
namespace {

using enum FaultKind;

const SyntheticTitle::Shape kFilm{.segments = 15, .mean_segment_bytes = 375'000};

TEST_CASE("with up to 200 ms each way, all are admitted, and none stalls when two disks freeze") {
  Fault delay{.kind = kDelay, .targets = {"all"}, .delay = 200ms};
  SUBCASE("on every link") {}
  SUBCASE("80 ms") {
    delay.delay = 80ms;
  }
  SUBCASE("with jitter, which reorders") {
    delay.delay = delay.jitter = 100ms;
  }
  SUBCASE("only from the file manager") {
    delay.targets = {"filemanager"};
    delay.one_way = true;
  }
  SUBCASE("to three of the disks") {
    delay.targets = {"nad4", "nad5", "nad6"};
  }
  World world(configured("device=atlas3 disk_cache_mb=0 batching=false"));
  world.store("film", kFilm);
  world.strike(delay);
  for (int i = 0; i < 30; ++i) {
    world.play("film", 2s);
    world.run_for(400ms);
  }
  world.run_for(3s);
  CHECK(world.waiting() == 0);
  world.strike({kFreeze, {"nad1", "nad2"}});
  world.run_until_players_finish();
  CHECK(world.refusals() == 0);
  CHECK(world.stalls() + world.failures() == 0);
}

TEST_CASE("past what works, the error names the delay") {
  Duration delay = 700ms;
  SUBCASE("too long for admission") {}
  SUBCASE("too long for any call") {
    delay = 3s;
  }
  World world(configured("max_wait_s=10"));
  world.store("film", {});
  world.strike({.kind = kDelay, .targets = {"all"}, .delay = delay});
  world.run_for(20s);
  const auto reply = world.get("/watch/film.m3u8");
  CHECK(reply.head.status == 503);
  CHECK_MESSAGE(contains(reply.problem(), fmt::format("delay of {} ms", 2 * delay / 1ms)),
                reply.problem());
}

TEST_CASE("a file's shards do not hold up the streams on a narrow link") {
  World world(configured("link_mb_per_s=0.0625 disk_cache_mb=0 batching=false"));
  world.store("film", {.segments = 30, .mean_segment_bytes = 4000});
  const std::string file = world.store_file("file", 600'000, "?data_shards=1");
  for (int i = 0; i < 8; ++i) world.play("film", 2s);
  world.run_for(5s);
  CHECK(world.get("/api/files/file").body == file);
  world.run_until_players_finish();
  CHECK(world.stalls() + world.failures() == 0);
}

TEST_CASE("players that read ahead, and downloads, get only what streams leave of a link") {
  Config config = configured("link_mb_per_s=2 disk_cache_mb=0 batching=false max_wait_s=5");
  constexpr size_t kFits = 20;  // Ten on each of two links.
  SUBCASE("of a network node") {}
  SUBCASE("of a disk") {
    config.data_shards = 2;
    config.parity_shards = 0;
    config.nodes = uniform_nodes(1, 4, 2);
  }
  World world(config);
  const std::string mp4 = world.store("film", kFilm).mp4();
  size_t whole = 0;
  for (int i = 0; i < 30; ++i) {
    world.play("film", i % 2 == 0 ? 2s : 30s);
    if (i % 10 == 0)
      world.send({"GET", "/watch/film.mp4"}, {},
                 [&](const auto& reply) { whole += reply.body == mp4; });
    world.run_for(100ms);
  }
  world.run_for(5s);
  CHECK(world.streams() == kFits);
  world.run_until_players_finish();
  CHECK(world.stalls() + world.failures() == 0);
  CHECK(world.run_until([&] { return whole == 3; }, 1min));
}

}  // namespace
}  // namespace nadcast::test
