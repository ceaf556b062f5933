#include <set>

#include "nad_node/store_format.hpp"
#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

void freeze(World& world, std::set<std::string> disks) {
  world.host().tap([disks = std::move(disks)](const SentMessage& sent) {
    return !disks.contains(sent.from) && !disks.contains(sent.to);
  });
}

void corrupt(World& world, const std::string& disk) {
  const std::vector<uint8_t> noise(4 * kMiB, 0x5a);
  REQUIRE(world.host().device(disk).write(kLabelBytes, noise));
}

TEST_CASE("a title is whole without any two of its disks") {
  std::vector<std::string> disks;
  for (const NodeConfig& node : Config().nodes) {
    for (const DiskConfig& disk : node.disks) disks.push_back(disk.name);
  }
  for (size_t a = 0; a < disks.size(); ++a) {
    for (size_t b = 0; b < a; ++b) {
      World world;
      const std::string mp4 = world.store("film", {.segments = 9, .variation = 0.5}).mp4();
      world.host().kill(disks[a]);
      world.host().kill(disks[b]);
      CHECK_MESSAGE((world.get("/watch/film.mp4").body == mp4), disks[a], " ", disks[b]);
      CHECK((world.fetch({"GET", "/watch/film.mp4", {{"range", "bytes=54321-99999"}}}).body ==
             mp4.substr(54321, 45679)));
    }
  }
}

TEST_CASE("viewers do not notice two disks failing in mid-play") {
  World world(configured("device=atlas3"));
  world.store("film",
              {.segments = 40, .mean_segment_bytes = kPaperSegmentBytes / 2, .variation = 0.3});
  for (int i = 0; i < 20; ++i) {
    world.play("film", 2s);
    world.host().run_for(700ms);
  }
  SUBCASE("dead") {
    for (const char* disk : {"nad2", "nad3"}) world.host().kill(disk);
  }
  SUBCASE("frozen") {
    freeze(world, {"storage1a", "storage1b"});
  }
  SUBCASE("corrupt") {
    for (const char* disk : {"nad1", "nad5"}) corrupt(world, disk);
    world.host().run_for(10s);
    CHECK(world.sum_over_disks("damaged_reads") > 0);
  }
  const SimPlayer& newcomer = world.play("film", 2s);
  world.run_until_players_finish();
  CHECK(newcomer.record().segments == 40);
  CHECK(world.stalls() == 0);
  CHECK(world.failures() == 0);
}

TEST_CASE("a disk that restarts takes up its streams again") {
  World world;
  world.store("film", {.segments = 60});
  world.play("film");
  world.host().run_for(10s);
  world.host().kill("nad4");
  REQUIRE(world.await_health("degraded"));
  world.start_all();
  world.host().run_for(5s);

  size_t requests = 0;
  world.host().tap([&](const SentMessage& sent) {
    requests += sent.type == Type::READ ? 1 : 0;
    return true;
  });
  world.run_until_players_finish();
  CHECK(world.stalls() + world.failures() + requests == 0);
}

TEST_CASE("past two losses the answer is an error that names the disks, until they are back") {
  World world;
  const std::string mp4 = world.store("film", {}).mp4();
  for (const char* disk : {"nad1", "nad2", "nad3"}) world.host().kill(disk);
  REQUIRE(world.await_health("unavailable"));

  const auto refused = world.get("/watch/film.m3u8");
  CHECK(refused.head.status == 503);
  CHECK(contains(refused.body, "nad2"));
  const auto download = world.get("/watch/film.mp4");
  CHECK_FALSE(download.ok());
  CHECK((download.head.status == 503 || mp4.starts_with(download.body)));

  world.start_all();
  CHECK((world.get("/watch/film.mp4").body == mp4));
}

}  // namespace
}  // namespace nadcast::test
