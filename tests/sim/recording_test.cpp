// Recordings: watched while they grow, rolling, and under faults.
#include <doctest/doctest.h>

#include <nlohmann/json.hpp>
#include <numeric>

#include "tests/sim/world.hpp"
#include "tests/support/shell.hpp"

namespace nadcast::test {
namespace {

SyntheticTitle::Shape broadcast(size_t segments, size_t bytes = 100'000,
                                Duration segment_time = 2s) {
  return {.segments = segments,
          .segment_time = segment_time,
          .mean_segment_bytes = bytes,
          .variation = 0.1,
          .gop = "IPBBPBBPBB"};
}

nlohmann::json described(World& world) {
  return nlohmann::json::parse(world.get("/api/titles/news").body);
}

// Whether the MP4 ends with the broadcast's segments from `first` to `end`, after only a header.
bool holds(World& world, size_t first, size_t end) {
  const auto segments = std::span(world.title("news").segments).subspan(first, end - first);
  const std::string bytes = std::accumulate(segments.begin(), segments.end(), std::string());
  const std::string mp4 = world.get("/watch/news.mp4").body;
  return mp4.ends_with(bytes) && mp4.size() < bytes.size() + 5000;
}

void await_end(World& world, const std::optional<World::Reply>& reply) {
  REQUIRE(world.run_until([&] { return reply.has_value(); }, 1h));
  REQUIRE_MESSAGE(reply->head.status == 201, reply->body);
}

TEST_CASE("a recording is watched at its edge and from its start, and then is an ordinary title") {
  Config config = configured("device=atlas3");
  Duration segment_time = 2s;
  SUBCASE("in step with the stripes") {}
  SUBCASE("with longer runs") {
    segment_time = 3300ms;
  }
  SUBCASE("with shorter runs") {
    segment_time = 700ms;
  }
  SUBCASE("with sources chosen") {
    config = configured("source=mot disk_cache_mb=0");
  }
  World world(config);
  const Time began = world.now();
  const auto& reply = world.record("news", broadcast(90, 300'000, segment_time));
  world.run_for(41s);
  CHECK(described(world)["live"] == true);
  CHECK(world.status("/streams/0/kind") == "record");

  const SimPlayer& at_edge = world.play("news", 4s);
  const SimPlayer& from_start = world.play("news", 4s, 0s);
  world.run_for(10s);
  const size_t stalls_at_first = world.stalls();

  world.run_for(20s);
  CHECK(world.sum_over_disks("guaranteed_reads") > 20);

  await_end(world, reply);
  world.run_until_players_finish();
  CHECK(*at_edge.record().runs_dry - began - 90 * segment_time < 4s + segment_time);
  CHECK(at_edge.record().segments < 90);
  CHECK(from_start.record().segments == 90);
  CHECK(stalls_at_first <= 1);
  CHECK(world.stalls() <= 2);
  CHECK(world.failures() == 0);

  CHECK(described(world)["live"] == false);
  CHECK(described(world)["size_bytes"] == world.get("/watch/news.mp4").body.size());
  world.await([&] { return world.streams() == 0; });
  world.kill_all();
  world.start_all();
  CHECK(holds(world, 0, 90));
}

TEST_CASE("a rolling recording frees what is older than it keeps") {
  World world;
  const auto& reply = world.record("news", broadcast(200), "keep=20&tree=tbt");
  world.run_for(10s);
  const SimPlayer& viewer = world.play("news", 4s);
  world.run_for(90s);
  const uint64_t early = world.sum_over_disks("used_bytes");
  world.run_for(200s);
  CHECK(world.sum_over_disks("used_bytes") < early * 5 / 4);
  const SimPlayer& oldest = world.play("news", 4s, 0s);
  const SimPlayer& backward = world.play("news", 4s, {}, -4);
  await_end(world, reply);
  world.run_until_players_finish();
  CHECK(viewer.record().segments > 190);
  CHECK(oldest.record().segments <= 65);
  CHECK(backward.record().segments > 0);
  CHECK(world.failures() == 0);
  CHECK(described(world)["start_s"] == 380);
  CHECK(holds(world, 190, 200));
  world.await_healed();
  CHECK(world.change("DELETE", "/api/titles/news").ok());
  CHECK(world.sum_over_disks("used_bytes") == 0);
}

TEST_CASE("after a crash, all but the last few seconds are there") {
  World world;
  world.record("news", broadcast(100));
  world.run_for(81s);
  SUBCASE("of everything") {
    world.kill_all();
    world.start_all();
  }
  SUBCASE("of its network node") {
    for (const char* node : {"net1", "net2"}) world.strike({FaultKind::kRestart, {node}});
  }
  world.await([&] { return !described(world).value("live", true); });
  CHECK(described(world)["duration_s"] == 80);
  world.await_healed();
  CHECK(holds(world, 0, 40));
}

TEST_CASE("what a recorder wrote past its last revision is freed, once it cannot come back") {
  World world;
  const auto& reply = world.record("news", broadcast(100));
  world.run_for(21s);
  const uint64_t entered = world.sum_over_disks("used_bytes");
  world.host().tap([](const SentMessage& sent) { return sent.type != Type::FINISH_PUT; });
  world.run_for(10s);
  world.strike({FaultKind::kFreeze, {"net1", "net2"}});
  world.host().tap(nullptr);
  world.await([&] { return !described(world).value("live", true); });
  world.run_for(1min);
  CHECK(world.sum_over_disks("used_bytes") > entered * 5 / 4);

  SUBCASE("it was only frozen, and goes on") {
    world.strike({FaultKind::kHeal, {"all"}});
    await_end(world, reply);
    CHECK(holds(world, 0, 100));
  }
  SUBCASE("it has died") {
    world.strike({FaultKind::kKill, {"nad1"}});
    world.strike({FaultKind::kRestart, {"net1", "net2"}});
    world.run_for(10s);
    world.strike({FaultKind::kHeal, {"all"}});
    world.await([&] { return world.sum_over_disks("used_bytes") == entered; });
    CHECK(holds(world, 0, 10));
  }
}

TEST_CASE("a recording goes on through faults, and is then made whole") {
  World world;
  const auto& reply = world.record("news", broadcast(80), "tree=tbt");
  world.run_for(10s);
  std::vector<std::string> lost{"nad1", "nad2"};
  SUBCASE("two dead disks") {}
  SUBCASE("no file manager") {
    lost = {"filemanager"};
  }
  for (const std::string& actor : lost) world.host().kill(actor);
  world.run_for(30s);
  if (lost.size() == 2) CHECK(described(world)["duration_s"] >= 38);
  for (const std::string& actor : lost) world.host().start(actor);
  await_end(world, reply);
  world.run_for(2s);
  world.await_healed();
  for (const char* disk : {"nad3", "nad4"}) world.host().kill(disk);
  CHECK(holds(world, 0, 80));
}

TEST_CASE("a recording that has ended is restriped with all its levels") {
  World world;
  await_end(world, world.record("news", broadcast(80), "tree=tbt&keep=100"));
  REQUIRE(world.set_retired({"nad1"}));
  world.run_for(5s);
  world.await_healed();
  world.await([&] { return world.by_disk("used_bytes").front() == 0; });
  CHECK(holds(world, 30, 80));
  world.play("news", 10s, {}, 8);
  world.run_until_players_finish();
  CHECK(world.failures() == 0);
}

TEST_CASE("a recording's writes are booked like a viewer's reads") {
  World world(
      configured("device=atlas3 headroom=false disk_cache_mb=0 batching=false max_wait_s=4"));
  world.store("film", {.segments = 60, .mean_segment_bytes = kPaperSegmentBytes});
  const auto& first = world.record("news", broadcast(40, kPaperSegmentBytes));
  world.run_for(5s);
  for (int viewer = 0; viewer < 80; ++viewer) {
    world.play("film", 2s);
    world.run_for(100ms);
  }
  world.run_for(8s);
  CHECK(world.refusals() > 80 - 64);

  const auto& second = world.record("more", broadcast(40, kPaperSegmentBytes));
  REQUIRE(world.run_until([&] { return second.has_value(); }, 40s));
  CHECK(second->head.status == 503);
  world.await([&] { return world.titles() == std::vector<std::string>{"film", "news"}; });
  CHECK(described(world)["duration_s"] > 20);
  await_end(world, first);
  world.run_until_players_finish();
  CHECK(world.stalls() == 0);
  CHECK(holds(world, 0, 40));
}

TEST_CASE("removing a recording ends it, and one that cannot be is refused with the cause") {
  World world;
  const auto& reply = world.record("news", broadcast(100));
  world.run_for(10s);
  CHECK(world.change("DELETE", "/api/titles/news").ok());
  REQUIRE(world.run_until([&] { return reply.has_value(); }, 5s));
  CHECK(contains(reply->body, "removed"));
  CHECK(world.sum_over_disks("used_bytes") == 0);

  CHECK(contains(world.change("PUT", "/api/titles/news?keep=60").body, "needs live=true"));
  CHECK(contains(World(configured("unit_kb=256")).change("PUT", "/api/titles/news?live=true").body,
                 "unit_kb"));
}

}  // namespace
}  // namespace nadcast::test
