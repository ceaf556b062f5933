#include <random>

#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

using Sources = std::multiset<std::string>;

// Small units keep these quick, and disk_streams makes the disks as scarce as a test needs.
constexpr size_t kUnitBytes = 10'000;

Config scarce(uint64_t disk_streams, double cache_units) {
  return configured(
      "disk_streams={} contingency=0 headroom=false disk_cache_mb={} scheduler=integrated "
      "max_wait_s=5",
      disk_streams, (cache_units + 0.5) * kUnitBytes / kMiB);
}

void check_all_was_well(World& world) {
  world.run_until_players_finish();
  CHECK(world.stalls() + world.failures() == 0);
  world.run_for(3s);
  CHECK(world.streams() == 0);
  world.run_for(from_seconds(world.config().keep_sent_s));
  if (world.config().disk_cache == DiskCache::kInterval) CHECK(world.total("cache_bytes") == 0);
  CHECK(world.total("cache_misses") == 0);
  CHECK(world.overhead("denials") == 0);
}

TEST_CASE("a chain of followers costs the disks one stream, also where intervals wrap the ring") {
  Config config;
  SUBCASE("updates") {}
  SUBCASE("rounds") {
    config.coordination = Coordination::kRounds;
  }
  SUBCASE("ring") {
    config.coordination = Coordination::kRing;
  }
  for (const Duration gap : {1500ms, 4000ms, 11'500ms}) {
    CAPTURE(seconds(gap));
    World world(config);
    world.store("film", {.segments = 100});
    for (int i = 0; i < 4; ++i) {
      world.play("film");
      world.run_for(gap);
    }
    world.run_for(30s);
    CHECK(world.sources() == Sources{"disk", "cache", "cache", "cache"});

    const uint64_t read = world.total("device_bytes_read");
    const uint64_t served = world.total("cache_bytes_served");
    world.run_for(60s);
    CHECK(world.total("device_bytes_read") - read ==
          doctest::Approx(120 * kUnitBytes).epsilon(0.02));
    CHECK(world.total("cache_bytes_served") - served ==
          doctest::Approx(360 * kUnitBytes).epsilon(0.02));
    check_all_was_well(world);
  }
}

TEST_CASE("a follower's catchup and read-ahead come from what its leader has lately read") {
  const auto share_read = [](double keep_sent_s) {
    World world(configured("keep_sent_s={}", keep_sent_s));
    world.store("film", {.segments = 16});
    for (int i = 0; i < 3; ++i) {
      world.play("film");
      world.run_for(8s);
    }
    check_all_was_well(world);
    return static_cast<double>(world.total("device_bytes_read")) / (kUnitBytes * 64 * 3);
  };
  CHECK(share_read(0) > 0.7);
  CHECK(share_read(30) < 0.4);
}

TEST_CASE("a stream that has jumped to within reach of another is paired with it") {
  Config config = scarce(4, 3);
  SUBCASE("updates") {}
  SUBCASE("ring") {
    config.coordination = Coordination::kRing;
  }
  World world(config);
  world.store("film", {.segments = 100});
  world.play("film", 2s);
  world.run_for(30s);
  world.play("film", 26s);  // Its buffer takes it to a few seconds behind.
  world.await([&] { return world.streams() == 2; });
  CHECK(world.sources() == Sources{"disk", "disk"});
  world.run_for(40s);
  CHECK(world.sources() == Sources{"disk", "cache"});
  check_all_was_well(world);
}

TEST_CASE("followers take no slot once they have caught up, which an LRU cache cannot promise") {
  const auto admitted_with = [](DiskCache cache) {
    Config config = scarce(1, 20);
    config.disk_cache = cache;
    World world(config);
    world.store("film", {.segments = 60});
    for (int i = 0; i < 20; ++i) {
      world.play("film");
      world.run_for(2500ms);
    }
    const size_t streams = world.streams();
    CHECK(world.total("cache_bytes_served") > 0);
    check_all_was_well(world);
    return streams;
  };
  CHECK(admitted_with(DiskCache::kLru) == 8);
  CHECK(admitted_with(DiskCache::kInterval) > 16);
}

TEST_CASE("a shorter interval takes a longer one's place, if the ratio allows") {
  Config config = scarce(4, 5);
  config.multicast = "239.255.0.0";
  SUBCASE("at 0.7") {}
  SUBCASE("at 0.05") {
    config.victimization_ratio = 0.05;
  }
  World world(config);
  for (const char* name : {"long", "short"}) world.store(name, {.segments = 60});
  // By multicast, as such viewers do not make their streams jump.
  const auto watch_twice = [&](const std::string& name, Duration gap) {
    for (int i = 0; i < 2; ++i) {
      REQUIRE(world.get("/watch/" + name + ".m3u").ok());
      world.run_for(gap + 1s);
    }
  };
  watch_twice("long", 16s);
  world.run_for(1s);
  REQUIRE(world.sources("long") == Sources{"disk", "cache"});
  watch_twice("short", 6s);
  world.run_for(1s);

  const bool allowed = config.victimization_ratio > 0.5;
  CHECK(world.overhead("victimizations") == (allowed ? 1 : 0));
  CHECK(world.sources("long") == Sources{"disk", allowed ? "disk" : "cache"});
  CHECK(world.sources("short") == Sources{"disk", allowed ? "cache" : "disk"});
  if (allowed) {
    CHECK(world.status("/victimizations/0/victim/title") == "long");
    CHECK(world.status("/victimizations/0/newcomer/title") == "short");
  }
  world.run_for(150s);
  check_all_was_well(world);
}

TEST_CASE("a leader that pauses, seeks or leaves does not starve its follower") {
  Config config = scarce(1, 20);
  config.contingency = 0.5;  // A second stream, for those who seek.
  bool is_full = false;
  SUBCASE("with room") {}
  SUBCASE("on a full cluster") {
    is_full = true;
    config.contingency = 0;
  }
  for (const bool seeks : {false, true}) {
    CAPTURE(seeks);
    World world(config);
    world.store("film", {.segments = 100});
    SimPlayer& leader = world.play("film");
    world.run_for(5s);
    const SimPlayer& follower = world.play("film");
    world.run_for(20s);
    for (int i = 0; is_full && i < 7; ++i) {
      world.store("other" + std::to_string(i), {.segments = 60});
      world.play("other" + std::to_string(i));
    }
    world.run_for(5s);
    REQUIRE(world.sources("film") == Sources{"disk", "cache"});

    seeks ? leader.seek(90) : leader.stop();
    world.run_for(50s);
    // Without a slot for the follower, the leader reads on with no viewer.
    CHECK(world.sources("film") == (is_full ? Sources{"disk", "cache"} : Sources{"disk"}));
    world.run_until([&] { return follower.record().finished; }, 10min);
    CHECK(follower.record().segments == 100);
    check_all_was_well(world);
  }
}

TEST_CASE("on drives without slack, followers that ask ahead are still served in their rounds") {
  World world(
      configured("device=atlas3 headroom=false disk_cache_mb=8 scheduler=integrated max_wait_s=2"));
  constexpr int kTitles = 12;
  for (int i = 0; i < kTitles; ++i)
    world.store(std::to_string(i), {.segments = 20, .mean_segment_bytes = kPaperSegmentBytes});
  std::mt19937_64 random(1);
  for (int i = 0; i < 200; ++i) {
    world.play(std::to_string(random() % (1 + random() % kTitles)), 4s + 4s * (i % 3));
    world.run_for(250ms);
  }
  CHECK(world.streams() > 64);
  check_all_was_well(world);
}

TEST_CASE("a new file manager takes over chains and batches") {
  World world;
  world.store("film", {.segments = 100});
  for (int i = 0; i < 3; ++i) {
    world.play("film");
    world.play("film");
    world.run_for(5s);
  }
  world.run_for(20s);
  world.host().kill("filemanager");
  world.run_for(10s);
  world.start_all();
  world.run_for(5s);
  CHECK(world.sources() == Sources{"disk", "cache", "cache"});
  CHECK(world.viewers() == std::multiset<size_t>{2, 2, 2});
  CHECK(world.overhead("admissions") == 0);
  check_all_was_well(world);
}

TEST_CASE("a follower outlives the cache that it was served from") {
  World world;
  world.store("film", {.segments = 60});
  world.play("film");
  world.run_for(10s);
  world.play("film");
  world.run_for(30s);
  world.host().kill("nad3");
  world.run_for(1s);
  world.start_all();
  world.run_for(30s);
  CHECK(world.by_disk("cache_bytes_served").at(2) > 0);
  world.run_until_players_finish();
  CHECK(world.stalls() + world.failures() == 0);
}

TEST_CASE("viewers who come, seek, pause and go at random leave the caches within their budget") {
  uint64_t followers = 0;
  uint64_t victims = 0;
  for (uint64_t seed = 1; seed <= 6; ++seed) {
    CAPTURE(seed);
    const double cache_units = 2.0 + static_cast<double>(seed);
    Config config = scarce(3, cache_units);
    config.contingency = 0.3;
    config.victimization_ratio = 0.9;
    config.multicast = "239.255.0.0";
    config.scheduler = seed % 2 == 0 ? "adaptive" : "integrated";
    config.coordination = static_cast<Coordination>(seed % 3);
    World world(config, seed);
    const std::array names{"a", "b", "c"};
    for (const char* name : names) world.store(name, {.segments = 40});

    std::mt19937_64 random(seed);
    std::vector<SimPlayer*> players;
    for (int step = 0; step < 300; ++step) {
      if (step % 2 == 0)
        players.push_back(
            &world.play(names[random() % 3], 2s + 1s * (random() % 3 * (random() % 12))));
      if (random() % 8 == 0)
        world.send({"GET", std::string("/watch/") + names[random() % 3] + ".m3u"}, {},
                   [](auto&&) {});
      SimPlayer& someone = *players[random() % players.size()];
      if (someone.record().segments > 0 && !someone.record().finished) {
        if (random() % 3 == 0) someone.seek(random() % 40);
        if (random() % 6 == 0) someone.stop();
      }
      world.run_for(1ms * (random() % 1500));
      // The ledger's figure holds. The cache's own limit would show as misses.
      REQUIRE(std::ranges::max(world.by_disk("cache_bytes")) <= cache_units * kUnitBytes);
    }
    world.run_for(100s);
    followers += world.overhead("cached_admissions");
    victims += world.overhead("victimizations");
    check_all_was_well(world);
  }
  CHECK(followers > 100);
  CHECK(victims > 0);
}

}  // namespace
}  // namespace nadcast::test
