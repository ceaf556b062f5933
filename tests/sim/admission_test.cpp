#include <random>

#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

constexpr size_t kCapacity = 64;  // Eight Atlas III disks, booked to the brim.

Config without_sharing(double max_wait_s) {
  return configured(
      "device=atlas3 headroom=false disk_cache_mb=0 batching=false scheduler=integrated "
      "max_wait_s={}",
      max_wait_s);
}

// Viewers of one long title arrive until no more fit.
struct FullHouse : World {
  explicit FullHouse(Duration buffer = 10s, Duration between_arrivals = 200ms)
      : World(without_sharing(10)),
        film(store("film", {.segments = 75, .mean_segment_bytes = kPaperSegmentBytes})) {
    for (size_t i = 0; i < kCapacity; ++i) {
      players.push_back(&play("film", buffer));
      host().run_for(between_arrivals);
    }
    host().run_for(5s);
    REQUIRE(streams() == kCapacity);
  }

  const SyntheticTitle& film;
  std::vector<SimPlayer*> players;
};

TEST_CASE("work on the catalog waits for the booked reads of its round") {
  FullHouse world(2s);
  std::optional<size_t> sent_meanwhile;
  size_t most = 0;
  world.host().tap([&](const SentMessage& sent) {
    if (sent.type == Type::STORE_ENTRIES && sent.to == "nad1") sent_meanwhile = 0;
    if (sent.from != "nad1" || !sent_meanwhile) return true;
    if (sent.type == Type::SHARD) most = std::max(most, ++*sent_meanwhile);
    if (sent.type == Type::ENTRIES_STORED) sent_meanwhile.reset();
    return true;
  });
  for (int i = 0; i < 10; ++i) {
    world.store_file(std::to_string(i), 0);
    world.run_for(170ms);
  }
  CHECK(most >= 4);
  CHECK(world.sum_over_disks("late_reads") == 0);
}

TEST_CASE("a full cluster turns newcomers away, and no admitted viewer stalls") {
  Duration buffer = 10s;
  Duration between_arrivals = 200ms;
  SUBCASE("as they come") {}
  SUBCASE("with deep buffers") {
    buffer = 60s;
  }
  SUBCASE("with hardly any buffer") {
    buffer = 2s;
  }
  SUBCASE("all at once") {
    between_arrivals = 0s;
  }
  FullHouse world(buffer, between_arrivals);

  const Time asked = world.host().now();
  const auto refused = world.get("/watch/film.m3u8");
  CHECK(refused.head.status == 503);
  CHECK(refused.head.headers.contains("Retry-After"));
  CHECK(world.host().now() - asked >= 10s);

  world.run_until_players_finish();
  CHECK(world.stalls() == 0);
  CHECK(world.failures() == 0);
  CHECK(world.sum_over_disks("late_reads") == 0);
}

TEST_CASE("downloads and puts get the slack of a full cluster, and no more") {
  FullHouse world;
  size_t downloaded = 0;
  for (int i = 0; i < 4; ++i) {
    world.send({"GET", "/watch/film.mp4", {{"range", "bytes=0-9999999"}}}, {},
               [&](const auto& reply) { downloaded += reply.ok() ? 1 : 0; });
  }
  world.store("other", {.segments = 20, .mean_segment_bytes = kPaperSegmentBytes});
  world.host().run_until([&] { return downloaded == 4; }, 60s);
  CHECK(downloaded == 4);
  CHECK(world.streams() == kCapacity);

  world.run_until_players_finish();
  CHECK(world.stalls() + world.failures() == 0);
  CHECK(world.sum_over_disks("late_reads") == 0);
}

TEST_CASE("on a full cluster, seeks and resumes go before those who wait") {
  FullHouse world;
  world.players[0]->pause();
  world.host().run_for(10s);
  const SimPlayer& takes_its_slot = world.play("film");
  world.host().run_for(15s);
  CHECK(takes_its_slot.record().segments > 0);

  world.players[0]->seek(world.players[0]->next_segment());
  world.host().run_for(10s);
  CHECK(world.streams() == kCapacity + 1);

  const SimPlayer& waits = world.play("film");
  world.host().run_for(1s);
  for (size_t i = 1; i <= 3; ++i) world.players[i]->seek(55);
  world.host().run_for(7s);
  CHECK(world.streams() == kCapacity + 1);
  CHECK(world.waiting() == 1);
  for (size_t i = 1; i <= 3; ++i) CHECK(world.players[i]->next_segment() > 55);

  world.run_until_players_finish();
  CHECK(waits.record().master.head.status == 503);
  CHECK(world.stalls() + world.failures() == 0);
}

TEST_CASE("reading around lost disks never makes the others' booked reads late") {
  FullHouse world;
  for (const char* disk : {"nad2", "nad5"}) world.host().kill(disk);
  world.host().run_for(30s);
  CHECK(world.sum_over_disks("late_reads") == 0);
  CHECK(world.failures() == 0);
}

TEST_CASE("a disk's denial holds against the file manager's view") {
  World world(without_sharing(5));
  world.store("film", {.segments = 40, .mean_segment_bytes = 4 * kPaperSegmentBytes});
  constexpr size_t kFits = 16;
  size_t denials = 0;
  bool nad1_hears_of_endings = true;
  world.host().tap([&](const SentMessage& sent) {
    if (sent.type == Type::VERDICT)
      denials += with_envelope(sent, [](auto e) { return e.getVerdict().getDenied().size(); });
    return nad1_hears_of_endings || sent.type != Type::SETTLE || sent.to != "nad1";
  });
  std::vector<SimPlayer*> players;
  while (players.size() < kFits) players.push_back(&world.play("film", 2s));
  world.await([&] { return world.streams() == kFits; });
  for (SimPlayer* player : players) player->stop();

  nad1_hears_of_endings = false;
  world.host().run_for(30s);
  REQUIRE(world.streams() == 0);
  std::optional<unsigned> answer;
  world.send({"GET", "/watch/film.m3u8"}, {},
             [&](const auto& reply) { answer = reply.head.status; });
  REQUIRE(world.host().run_until([&] { return denials > 0; }, 1s));
  world.host().run_for(200ms);
  CHECK(world.streams() == 0);
  CHECK_FALSE(answer);

  // The digests give the difference away, and nothing stays reserved.
  nad1_hears_of_endings = true;
  world.host().run_for(2s);
  CHECK(answer == 200);
  denials = 0;
  for (size_t i = 1; i < kFits; ++i) CHECK(world.get("/watch/film.m3u8").ok());
  CHECK(denials == 0);
}

TEST_CASE("a title that no disk could keep up with is refused at once") {
  World world(configured("device=atlas3"));
  const SyntheticTitle& film =
      world.store("film", {.segments = 2, .mean_segment_bytes = 12 * kPaperSegmentBytes});
  CHECK(contains(world.get("/watch/film.m3u8").body, "peak bit rate"));
  CHECK((world.get("/watch/film.mp4").body == film.mp4()));
}

TEST_CASE("lost messages cost time, but no bytes and no slots") {
  for (uint64_t seed = 1; seed <= 10; ++seed) {
    CAPTURE(seed);
    World world({}, seed);
    std::mt19937_64 random(seed);
    world.host().tap([&](const SentMessage&) { return random() % 50 != 0; });
    world.store("film", {});
    std::vector<const SimPlayer*> players(5);
    for (const SimPlayer*& player : players) player = &world.play("film");
    world.run_until_players_finish();
    for (const SimPlayer* player : players) CHECK(player->record().segments == 30);
    CHECK(world.failures() == 0);
    world.host().run_for(5s);
    CHECK(world.streams() == 0);
  }
}

}  // namespace
}  // namespace nadcast::test
