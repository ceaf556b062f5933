// Renditions: what their viewers book, how they switch, and how they go with their title.
#include <nlohmann/json.hpp>

#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

using Names = std::vector<std::string>;

Names streams_of(World& world) {
  Names names;
  const auto status = nlohmann::json::parse(world.get("/api/status").body);
  for (const auto& stream : status.at("streams")) names.push_back(stream.at("title"));
  return names;
}

Duration fetched(const SimPlayer& player, uint32_t height) {
  const auto& by_height = player.record().fetched_by_height;
  return by_height.contains(height) ? by_height.at(height) : 0us;
}

void store_film(World& world, size_t segments = 100) {
  world.store("film", {.segments = segments, .mean_segment_bytes = kPaperSegmentBytes});
  world.add_ladder("film", {480, 240});
}

TEST_CASE("a viewer's one stream follows its link down and up, without a stall") {
  World world(configured("device=atlas3"));
  store_film(world);
  SimPlayer& player = world.play("film");
  world.run_for(20s);
  CHECK(streams_of(world) == Names{"film"});
  player.set_reception({125'000});
  world.run_for(30s);
  CHECK(streams_of(world) == Names{"film/240p"});
  player.set_reception({});
  world.run_for(30s);
  CHECK(streams_of(world) == Names{"film"});
  world.run_until_players_finish();
  CHECK(world.stalls() == 0);
  CHECK(world.failures() == 0);
}

TEST_CASE("a full cluster offers a smaller rendition, and the larger once there is room") {
  bool steps_down = true;
  SUBCASE("by default") {}
  SUBCASE("unless it is told not to") {
    steps_down = false;
  }
  World world(
      configured("device=atlas3 headroom=false disk_cache_mb=0 batching=false max_wait_s=30 "
                 "step_down_after_s={}",
                 steps_down ? 1 : 0));
  store_film(world);
  std::vector<SimPlayer*> crowd;
  for (int viewer = 0; viewer < 96; ++viewer) {
    crowd.push_back(&world.play("film", 4s));
    world.run_for(100ms);
  }
  // The disks carry 64 at full size. 32 wait, and 16 make way for them.
  const auto stop = [&](size_t count) {
    for (SimPlayer* player : std::span(crowd).first(count)) player->stop();
    crowd.erase(crowd.begin(), crowd.begin() + static_cast<ptrdiff_t>(count));
  };
  stop(16);
  world.run_for(60s);
  std::erase_if(crowd, [](const SimPlayer* player) { return !player->record().master.ok(); });
  CHECK(world.streams() == crowd.size());
  if (!steps_down) {
    CHECK(crowd.size() == 64);
    CHECK(std::ranges::count(streams_of(world), "film") == 64);
    return;
  }
  CHECK(crowd.size() >= 72);
  const SimPlayer& last = *crowd.back();
  // It has asked for the original all along.
  CHECK(fetched(last, 240) + fetched(last, 480) > 30s);
  CHECK(fetched(last, 720) == 0us);

  stop(12);
  for (int round = 0; round < 6; ++round) {
    world.run_for(5s);
    // What is granted on the way up is used.
    CHECK((round < 3 || world.streams() <= crowd.size() + 1));
  }
  stop(28);
  world.run_for(40s);
  CHECK(fetched(last, 720) > 0us);
  CHECK(std::ranges::count(streams_of(world), "film") == std::ssize(crowd));
  CHECK(world.stalls() == 0);
  CHECK(world.failures() == 0);
}

TEST_CASE("a viewer who cannot have a new stream stays on its rendition, and plays on") {
  World world(configured("device=atlas3"));
  store_film(world);
  SimPlayer& player = world.play("film", 4s);
  world.run_for(20s);
  world.strike({.kind = FaultKind::kFreeze, .targets = {"filemanager"}, .lasts = 20s});
  player.set_largest_variant(2);
  world.run_for(18s);
  CHECK(fetched(player, 240) == 0us);
  world.run_for(20s);
  CHECK(streams_of(world) == Names{"film/240p"});
  CHECK(world.stalls() == 0);
}

Config for_crowds() {
  return configured("device=atlas3 headroom=false disk_cache_mb=0 batching=false max_wait_s=30");
}

// With viewers of a title that has no renditions, so that they never make room.
void add_crowd(World& world, int viewers, Duration apart) {
  world.store("other", {.segments = 100, .mean_segment_bytes = kPaperSegmentBytes});
  for (int viewer = 0; viewer < viewers; ++viewer) {
    world.play("other", 4s);
    world.run_for(apart);
  }
}

TEST_CASE("a switch takes no slot that comes too late, and begins further on instead") {
  // The crowd fills five slots in a row, of a lap's eight. Some of these switches meet them.
  for (Duration offset = 0s; offset < 4s; offset += 500ms) {
    World world(
        configured("device=atlas3 headroom=false disk_cache_mb=0 batching=false contingency=0"));
    store_film(world);
    add_crowd(world, 40, 0s);
    world.run_for(10s + offset);

    std::optional<std::pair<Time, int64_t>> first_stream;
    std::set<uint64_t> takeovers;
    Duration longest_wait{};
    world.host().tap([&](const SentMessage& sent) {
      with_envelope(sent, [&](Type::Reader all) {
        if (all.isRequestStream() && all.getRequestStream().getReturning() &&
            !all.getRequestStream().getSwitches())
          takeovers.insert(all.getRequestStream().getTicket());
        if (!all.isStreamAdmitted()) return;
        const auto round =
            static_cast<int64_t>(all.getStreamAdmitted().getSchedule().getFirstRound());
        if (!first_stream) first_stream = {sent.time, round};
        if (takeovers.erase(all.getStreamAdmitted().getTicket()) == 0) return;
        const Time begins = first_stream->first + (round - first_stream->second) * 500ms;
        longest_wait = std::max<Duration>(longest_wait, begins - sent.time);
      });
      return true;
    });
    SimPlayer& player = world.play("film", 4s);
    world.run_for(15s);
    for (const size_t variant : {1, 2, 0}) {
      player.set_largest_variant(variant);
      world.run_for(20s);
    }
    CHECK(longest_wait <= 1500ms);
    CHECK(fetched(player, 480) > 0us);
    CHECK(fetched(player, 240) > 0us);
    CHECK(world.stalls() == 0);
    world.host().tap({});
  }
}

TEST_CASE("a viewer who has given up a switch can still go down on a full cluster") {
  World world(for_crowds());
  store_film(world);
  SimPlayer& player = world.play("film", 4s);
  add_crowd(world, 63, 100ms);
  world.run_for(15s);
  // Those who wait stand in the way of a step up, but not of a step down.
  for (int viewer = 0; viewer < 60; ++viewer) world.play("other", 4s);
  world.host().tap([](const SentMessage& sent) { return sent.type != Type::STREAM_ADMITTED; });
  player.set_largest_variant(1);
  world.run_for(5s);
  REQUIRE(fetched(player, 480) + fetched(player, 240) == 0us);
  world.host().tap({});
  world.run_for(15s);
  CHECK(fetched(player, 480) + fetched(player, 240) > 0us);
  CHECK(player.record().stalls == 0);
}

TEST_CASE("a player that seeks as it switches does the seek first") {
  World world(for_crowds());
  store_film(world);
  SimPlayer& player = world.play("film", 4s);
  add_crowd(world, 63, 100ms);
  world.run_for(15s);
  player.set_largest_variant(1);
  const size_t next = player.next_segment();
  world.await([&] { return player.next_segment() > next; });
  REQUIRE(fetched(player, 480) + fetched(player, 240) == 0us);
  player.seek(60);
  world.await([&] { return player.next_segment() > 60; });
  // Those after the segment that it sought may have come too, and be smaller.
  const auto later_ones = static_cast<int>(player.next_segment() - 61);
  CHECK(fetched(player, 480) + fetched(player, 240) <= later_ones * 2s);
  world.run_for(30s);
  CHECK(fetched(player, 480) + fetched(player, 240) > 0us);
  CHECK(world.stalls() == 0);
}

TEST_CASE("renditions are listed with their title, outlast a power cut, and are removed with it") {
  World world;
  store_film(world, 10);
  world.kill_all();
  world.start_all();
  CHECK(world.titles() == Names{"film"});
  CHECK(world.status("/titles") == "1");
  CHECK(world.status("/renditions") == "2");
  for (const char* route : {"/api/titles", "/api/titles/film"})
    CHECK(contains(world.get(route).body, R"("renditions":[{"height":480,"size_bytes":33)"));
  CHECK(world.get("/api/titles/film%2F480p").head.status == 404);
  CHECK(variants_in_master(world.get("/watch/film.m3u8?shared=true").body).size() == 3);
  CHECK(contains(world.get("/watch/film.mpd").body, R"(media="240p/0/$Number$.m4s")"));

  CHECK(world.change("DELETE", "/api/titles/film").ok());
  CHECK(world.sum_over_disks("used_bytes") == 0);
  world.store("film", {.segments = 10});
  CHECK(variants_in_master(world.get("/watch/film.m3u8").body).size() == 1);
}

TEST_CASE("a ladder reaches those who come after it was added, and is refused with the cause") {
  World world;
  world.store("film", {.segments = 10});
  CHECK(variants_in_master(world.get("/watch/film.m3u8").body).size() == 1);
  world.add_ladder("film", {360});
  CHECK(variants_in_master(world.get("/watch/film.m3u8").body).size() == 2);

  CHECK(world.fetch({"PUT", "/api/titles/film/ladder"}).head.status == 401);
  CHECK(world.change("PUT", "/api/titles/none/ladder").head.status == 404);
  CHECK(contains(world.change("PUT", "/api/titles/film/ladder?heights=481").body, "even heights"));
  world.record("news", {.segments = 30, .gop = "IPB"});
  world.run_for(10s);
  CHECK(contains(world.change("PUT", "/api/titles/news/ladder").body, "once it has ended"));
}

TEST_CASE("a popular title takes its renditions to other clusters") {
  World world(with_nodes(uniform_nodes(2, 1, 3),
                         configured("data_shards=2 parity_shards=1 replica_share=2")));
  store_film(world, 10);
  REQUIRE(world.change("POST", "/api/titles/film/demand?viewers=10").ok());
  world.await([&] { return world.status("/renditions") == "4"; });
  CHECK(world.status("/titles") == "1");
  CHECK(world.change("DELETE", "/api/titles/film").ok());
  world.await([&] { return world.sum_over_disks("used_bytes") == 0; });
}

}  // namespace
}  // namespace nadcast::test
