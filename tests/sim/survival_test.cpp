// Viewers of a full cluster play on through the loss of disks, caches and the control plane.
#include <fmt/core.h>

#include <random>

#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

using enum FaultKind;

// Viewers with hardly any buffer keep arriving, faster than Atlas III drives can admit them.
struct Besieged : World {
  explicit Besieged(Config config, int titles = 4) : World(on_slow_drives(std::move(config))) {
    for (int i = 0; i < titles; ++i)
      store(std::to_string(i), {.segments = 30, .mean_segment_bytes = kPaperSegmentBytes});
    titles_ = titles;
    besiege(25s);
    REQUIRE(waiting() > 0);
  }

  static Config on_slow_drives(Config config) {
    config.device = "atlas3";
    config.scheduler = "integrated";
    config.max_wait_s = 2;
    return config;
  }

  void besiege(Duration duration) {
    const auto disks = static_cast<int64_t>(config().nodes.size() - 3);
    for (const Time end = now() + duration; now() < end; run_for(1200ms / disks))
      play(std::to_string(random_() % titles_), 2s);
  }

  void check_nobody_noticed() {
    besiege(30s);
    run_until_players_finish();
    CHECK(stalls() == 0);
    CHECK(failures() == 0);
  }

 private:
  int titles_ = 0;
  std::mt19937_64 random_{1};
};

void strike_two_disks(Besieged& world) {
  const std::vector<std::string> neighbours{"nad1", "nad2"};
  SUBCASE("dead") {
    world.strike({kKill, neighbours});
  }
  SUBCASE("a storage node frozen") {
    world.strike({kFreeze, {"storage1"}});
  }
  SUBCASE("slow") {
    world.strike({.kind = kSlow, .targets = neighbours, .delay = 150ms});
  }
  SUBCASE("one dead, and one that hangs") {
    world.strike({kKill, {"nad1"}});
    world.strike({.kind = kSlow, .targets = {"nad5"}, .delay = 5s});
  }
  SUBCASE("corrupt") {
    world.strike({.kind = kCorrupt, .targets = neighbours, .rate = 1});
  }
  SUBCASE("wiped") {
    world.strike({kWipe, neighbours});
  }
}

TEST_CASE("on a full cluster nobody notices two disks failing") {
  Besieged world(configured("disk_cache_mb=0 batching=false"), 1);
  CHECK(world.streams() == 40);
  strike_two_disks(world);
  world.check_nobody_noticed();
  CHECK(world.total("degraded_reads") > 0);
}

TEST_CASE("nor do followers and batches, whose cache goes with the disks") {
  Besieged world({});
  CHECK(world.sources().count("cache") > 20);
  strike_two_disks(world);
  SUBCASE("restarted") {
    world.strike({kRestart, {"nad1", "nad2"}});
  }
  world.check_nobody_noticed();
}

TEST_CASE("without headroom they do notice") {
  Besieged world(configured("headroom=false disk_cache_mb=0 batching=false"), 24);
  world.strike({kKill, {"nad1", "nad2"}});
  world.besiege(30s);
  world.run_until_players_finish();
  CHECK(world.stalls() > 0);
}

TEST_CASE("a large ring needs little headroom, and that is enough") {
  Config config = configured("disk_cache_mb=0 batching=false");
  for (int i = 7; i <= 22; ++i) {
    const std::string name = fmt::format("nad{}", i);
    config.nodes.push_back({.name = name, .role = NodeRole::kNad, .disks = {{name}}});
  }
  Besieged world(config, 3);
  CHECK(world.streams() > 6 * 24 - 10);
  world.strike({kKill, {"nad1", "nad2"}});
  world.check_nobody_noticed();
}

TEST_CASE("streams run on without the file manager and the gateway, and admissions resume") {
  Config config;
  SUBCASE("disks keep the schedule") {}
  SUBCASE("disks are told each round") {
    config.coordination = Coordination::kRounds;
  }
  SUBCASE("the disks hand the schedule on") {
    config.coordination = Coordination::kRing;
  }
  World world(config);
  world.store("film", {.segments = 60});
  world.play("film", 2s);
  world.run_for(20s);

  size_t requests = 0;
  world.host().tap([&](const SentMessage& sent) {
    requests += sent.type == Type::READ ? 1 : 0;
    return true;
  });
  world.strike({kKill, {"filemanager", "gateway"}});
  world.run_for(30s);
  CHECK(requests == 0);

  world.strike({kHeal, {"all"}});
  const Time restarted = world.now();
  CHECK(world.get("/watch/film.m3u8").ok());
  CHECK(world.now() - restarted < 2s);
  world.run_until_players_finish();
  CHECK(world.stalls() + world.failures() == 0);
}

}  // namespace
}  // namespace nadcast::test
