// Fast scan, on each tree.
#include <doctest/doctest.h>

#include <nlohmann/json.hpp>

#include "lab/hls.hpp"
#include "tests/sim/world.hpp"
#include "tests/support/shell.hpp"

namespace nadcast::test {
namespace {

// 30 frames a second, and a key frame each second, which has 16% of the bytes.
SyntheticTitle::Shape film(size_t seconds, size_t bytes_per_second = 100'000) {
  return {.segments = seconds,
          .segment_time = 1s,
          .mean_segment_bytes = bytes_per_second,
          .gop = "IPBBPBBPBBPBBPBBPBBPBBPBBPBBPB"};
}

struct Shown {
  std::vector<size_t> frames;
  double seconds = 0;
  double bytes_read = 0;
};

Shown scan(World& world, const std::string& query) {
  const uint64_t before = world.sum_over_disks("device_bytes_read");
  const World::Reply master = world.get("/watch/film.m3u8?" + query);
  REQUIRE_MESSAGE(master.ok(), master.body);
  const MediaPlaylist playlist =
      MediaPlaylist::parse(world.get(resolve_uri(master.url, "0.m3u8")).body).value();
  Shown shown{{}, seconds(playlist.segments.back().end)};
  for (const auto& segment : playlist.segments) {
    const auto frames =
        world.title("film").frames_in(world.get(resolve_uri(master.url, segment.uri)).body);
    REQUIRE(frames);
    shown.frames.insert(shown.frames.end(), frames->begin(), frames->end());
  }
  shown.bytes_read = static_cast<double>(world.sum_over_disks("device_bytes_read") - before);
  return shown;
}

TEST_CASE("every tree shows the same frames, at about five a second") {
  std::string tree;
  std::vector<int> levels;
  SUBCASE("TBT") {
    std::tie(tree, levels) = std::pair("tbt", std::vector{1, 2, 3, 4, 5});
  }
  SUBCASE("PTBT") {
    std::tie(tree, levels) = std::pair("ptbt", std::vector{1, 3, 5});
  }
  SUBCASE("SEQ") {
    std::tie(tree, levels) = std::pair("seq", std::vector{1});
  }
  World world;
  world.store("film", film(128), "tree=" + tree);
  CHECK(nlohmann::json::parse(world.get("/api/titles/film").body)["levels"] == levels);

  const Shown forward = scan(world, "speed=8");
  CHECK(forward.seconds == doctest::Approx(16));
  REQUIRE(forward.frames.size() == 64);
  for (size_t i = 0; i < 64; ++i) CHECK(forward.frames[i] == 60 * i);

  const Shown backward = scan(world, "speed=-16&start=100");
  REQUIRE(backward.frames.size() == 26);
  for (size_t i = 0; i < 26; ++i) CHECK(backward.frames[i] == 3000 - 120 * i);

  // Too slow for key frames alone, so each has its first P frames.
  const Shown slow = scan(world, "speed=2&start=120");
  CHECK(static_cast<double>(slow.frames.size()) / slow.seconds ==
        doctest::Approx(tree == "tbt" ? 2 : 6));
  CHECK(slow.frames[1] == (tree == "tbt" ? 3630 : 3601));
}

TEST_CASE("with TBT a scan at 8 times the speed reads less than playing does, and with SEQ more") {
  const auto scan_on = [](const std::string& tree) {
    World world;
    world.store("film", film(256), "tree=" + tree);
    const Shown shown = scan(world, "speed=8");
    return std::pair(shown.bytes_read / shown.seconds,
                     std::stod(world.status("/scans/io_resolution")));
  };
  const auto [tbt_rate, tbt_resolution] = scan_on("tbt");
  const auto [seq_rate, seq_resolution] = scan_on("seq");
  CHECK(tbt_rate < 100'000);
  CHECK(tbt_resolution > 0.95);
  CHECK(seq_rate > 150'000);
  CHECK(seq_resolution < 0.4);
}

TEST_CASE("auto stores a sparser tree as recordings come to outnumber viewers") {
  World world(configured("tree=auto"));
  const auto levels_of = [&](const std::string& name) {
    return nlohmann::json::parse(world.get("/api/titles/" + name).body)["levels"].size();
  };
  world.store("film", film(20));
  CHECK(levels_of("film") > 1);
  for (const char* name : {"a", "b", "c", "d", "e"}) {
    world.record(name, film(60));
    world.run_for(5s);
  }
  CHECK(levels_of("e") == 1);
}

TEST_CASE("a scan is admitted, and keeps its pace on a full cluster with two disks dead") {
  World world(configured("device=atlas3 disk_cache_mb=0 batching=false max_wait_s=4"));
  world.store("film", film(300, kPaperSegmentBytes / 2), "tree=tbt");
  const SimPlayer& scanner = world.play("film", 10s, {}, 4);
  world.run_for(2s);
  CHECK(world.status("/streams/0/kind") == "scan");
  for (int viewer = 0; viewer < 60; ++viewer) {
    world.play("film", 2s, 200s);
    world.run_for(100ms);
  }
  world.run_for(10s);
  REQUIRE(world.refusals() > 0);
  CHECK(world.get("/watch/film.m3u8?speed=4").head.status == 503);
  for (const char* disk : {"nad1", "nad2"}) world.host().kill(disk);
  world.run_until_players_finish();
  CHECK(scanner.record().segments == 75);
  CHECK(world.stalls() == 0);
  CHECK(world.failures() == 0);
}

TEST_CASE("the master playlist has an I-frame playlist, and a bad speed is refused") {
  World world;
  world.store("film", film(20));
  const World::Reply master = world.get("/watch/film.m3u8?start=5");
  CHECK(contains(master.body, "#EXT-X-I-FRAME-STREAM-INF:BANDWIDTH="));
  const std::string text = world.get(resolve_uri(master.url, "frames.m3u8")).body;
  CHECK(contains(text, "#EXT-X-I-FRAMES-ONLY"));
  const MediaPlaylist frames = MediaPlaylist::parse(text).value();
  REQUIRE(frames.segments.size() == 15);
  CHECK(world.title("film").frames_in(
            world.get(resolve_uri(master.url, frames.segments[2].uri)).body) ==
        std::vector<size_t>{210});

  for (const std::string speed : {"0", "1.5", "2000", "nan", ""})
    CHECK(contains(world.get("/watch/film.m3u8?speed=" + speed).body, "whole number"));
  world.store("sound", {});
  CHECK(contains(world.get("/watch/sound.m3u8?speed=8").body, "no picture"));
}

}  // namespace
}  // namespace nadcast::test
