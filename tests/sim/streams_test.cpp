#include <set>

#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

TEST_CASE("in steady play the disks push every unit in its round, and none is read twice") {
  for (const Duration buffer : {2s, 10s, 30s}) {
    for (const Duration segment_time : {1s, 2s, 7s}) {
      CAPTURE(seconds(buffer));
      CAPTURE(seconds(segment_time));
      World world(configured("device=atlas3"));
      world.store("film", {.segments = static_cast<size_t>(240s / segment_time),
                           .segment_time = segment_time,
                           .variation = 0.5});
      const Time settled = world.host().now() + 30s;
      std::set<ShardKey> sent_once;
      size_t late_requests = 0;
      world.host().tap([&](const SentMessage& sent) {
        late_requests += sent.type == Type::READ && sent.time > settled ? 1 : 0;
        if (sent.type != Type::SHARD) return true;
        CHECK(sent_once
                  .insert(with_envelope(
                      sent, [](auto e) { return ShardKey::from(e.getShard().getKey()); }))
                  .second);
        return true;
      });
      world.play("film", buffer);
      world.run_until_players_finish();

      CHECK(world.stalls() + world.failures() == 0);
      CHECK(late_requests == 0);
      CHECK(world.sum_over_disks("guaranteed_reads") > 350);
      CHECK(world.sum_over_disks("late_reads") == 0);
      CHECK(world.streams() == 0);
    }
  }
}

TEST_CASE("a player that runs ahead goes as fast as the disks, and reads nothing twice") {
  World world(configured("device=atlas3"));
  const size_t size = world.store("film", {.segments = 200}).mp4().size();
  const Time began = world.host().now();
  world.play("film", 1h);
  world.run_until_players_finish();
  CHECK(world.failures() == 0);
  CHECK(world.host().now() - began < 5s);
  CHECK(world.sum_over_disks("device_bytes_read") < size + 10'000);  // The manifest.
}

TEST_CASE("silence is a pause: the slot is given up, and taken again when the player is back") {
  World world;
  world.store("film", {.segments = 100});
  SimPlayer& player = world.play("film");
  world.host().run_for(20s);
  CHECK(world.streams() == 1);

  player.pause();
  world.host().run_for(20s);
  CHECK(world.streams() == 0);
  const uint64_t read = world.sum_over_disks("device_bytes_read");

  SUBCASE("soon") {
    world.host().run_for(10s);
  }
  SUBCASE("after it has been released") {
    world.host().run_for(10min);
  }
  CHECK(world.sum_over_disks("device_bytes_read") == read);

  player.seek(player.next_segment());
  world.host().run_for(20s);
  CHECK(world.streams() == 1);
  world.run_until_players_finish();
  CHECK(world.stalls() + world.failures() == 0);
}

TEST_CASE("a far jump is a seek: the stream moves, and what lies between is not read") {
  World world;
  const size_t size = world.store("film", {.segments = 300}).mp4().size();
  SimPlayer& player = world.play("film");
  for (const size_t segment : {200, 50, 290}) {
    world.host().run_for(10s);
    CHECK(world.streams() == 1);
    player.seek(segment);
  }
  world.run_until_players_finish();
  CHECK(world.stalls() + world.failures() == 0);
  CHECK(world.sum_over_disks("device_bytes_read") < size / 4);
}

TEST_CASE("a player that never asks for a segment is released") {
  World world(configured("max_viewers=1"));
  world.store("film", {.segments = 100});
  const std::string url = world.get("/watch/film.m3u8").url;
  const std::string other_viewer =
      url.substr(0, url.size() - std::strlen("0123456789abcdef/0/master.m3u8")) + "1/0/master.m3u8";
  CHECK(world.streams() == 1);
  CHECK(world.get(other_viewer).head.status == 503);
  world.host().run_for(25s);
  CHECK(world.streams() == 0);
  CHECK(world.get(other_viewer).ok());
}

TEST_CASE(
    "the streams of a network node that dies are released, and its viewers' URLs work again") {
  World world;
  const SyntheticTitle& film = world.store("film", {.segments = 100});
  SimPlayer& player = world.play("film");
  world.host().run_for(10s);
  player.pause();
  for (const char* node : {"net1", "net2"}) world.host().kill(node);
  world.host().run_for(3s);
  CHECK(world.streams() == 0);

  world.start_all();
  player.seek(player.next_segment());
  world.run_until_players_finish();
  CHECK(world.failures() == 0);
  CHECK(player.record().segments == film.segments.size());
}

TEST_CASE("streams run on without the file manager, and the next one takes them over") {
  World world(configured("device=atlas3"));
  world.store("film", {.segments = 100});
  world.play("film");
  world.host().run_for(20s);

  size_t requests = 0;
  world.host().tap([&](const SentMessage& sent) {
    requests += sent.type == Type::READ || sent.type == Type::REQUEST_STREAM ? 1 : 0;
    return true;
  });
  world.host().kill("filemanager");
  world.host().run_for(30s);
  const Time restarted = world.host().now();
  world.start_all();
  CHECK(world.host().now() - restarted < 2s);
  CHECK(world.streams() == 1);

  world.run_until_players_finish();
  CHECK(world.stalls() + world.failures() == 0);
  CHECK(requests == 0);
}

TEST_CASE("the MP4 route gives any range") {
  World world;
  const std::string mp4 = world.store("film", {.segments = 5, .variation = 0.9}).mp4();
  CHECK((world.get("/watch/film.mp4").body == mp4));
  for (size_t begin = 0; begin < mp4.size(); begin = begin * 3 + 5) {
    for (const size_t length : {1, 20, 9999, 70'000}) {
      const std::string range =
          "bytes=" + std::to_string(begin) + "-" + std::to_string(begin + length - 1);
      const auto reply = world.fetch({"GET", "/watch/film.mp4", {{"range", range}}});
      CHECK(reply.head.status == 206);
      CHECK_MESSAGE((reply.body == mp4.substr(begin, length)), range);
    }
  }
  CHECK(world.fetch({"GET", "/watch/film.mp4", {{"range", "bytes=99999999-"}}}).head.status == 416);
  CHECK(world.fetch({"GET", "/watch/film.mp4", {{"range", "bytes=1-"}, {"if-range", "\"old\""}}})
            .head.status == 200);
  CHECK(world.fetch({"HEAD", "/watch/film.mp4"}).head.body_size == mp4.size());
}

}  // namespace
}  // namespace nadcast::test
