#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

using Names = std::vector<std::string>;

void begin_put(World& world, const std::string& name, const Bytes& body, bool& acknowledged) {
  world.send({"PUT", "/api/titles/" + name, World::with_token()}, body,
             [&acknowledged](const auto& reply) { acknowledged = reply.ok(); });
}

TEST_CASE("a power cut at any moment of a put leaves the whole title or nothing") {
  const SyntheticTitle film({.segments = 4}, 1);
  size_t kept = 0;
  size_t lost = 0;
  bool acknowledged = false;
  for (size_t cut_after = 0; !acknowledged; cut_after += 3) {
    CAPTURE(cut_after);
    World world;
    size_t messages = 0;
    world.host().tap([&](const SentMessage&) { return ++messages > 0; });
    begin_put(world, "film", film.upload(), acknowledged);
    world.host().run_until([&] { return messages >= cut_after || acknowledged; }, 1min);
    world.kill_all();
    world.start_all();
    world.host().run_for(10s);

    if (world.titles().empty()) {
      ++lost;
      CHECK_FALSE(acknowledged);
      CHECK(world.sum_over_disks("used_bytes") == 0);
      CHECK(world.put("film", film).ok());
    } else {
      ++kept;
    }
    CHECK((world.get("/watch/film.mp4").body == film.mp4()));
  }
  CHECK(kept > 0);
  CHECK(lost > 10);
}

TEST_CASE("a put that fails leaves nothing, and its name free") {
  World world(configured("disk_size_mb=2"));
  const SyntheticTitle small({.segments = 40}, 1);
  bool acknowledged = false;

  SUBCASE("the disks are full") {
    const auto reply = world.put("film", SyntheticTitle({.segments = 400}, 1));
    CHECK(reply.head.status == 507);
    CHECK(contains(reply.body, "is full"));
  }
  SUBCASE("ingest ends in the middle") {
    begin_put(world, "film", small.upload().slice(0, 1'000'000), acknowledged);
    world.host().run_for(1s);
  }
  SUBCASE("a disk restarts and forgets what it had not flushed") {
    bool flushing = false;
    world.host().tap(
        [&](const SentMessage& sent) { return !(flushing |= sent.type == Type::FLUSH); });
    begin_put(world, "film", small.upload(), acknowledged);
    REQUIRE(world.host().run_until([&] { return flushing; }, 1min));
    world.host().tap(nullptr);
    world.host().kill("nad1");
    world.start_all();
    world.host().run_for(2s);
  }
  CHECK_FALSE(acknowledged);
  CHECK(world.titles().empty());
  CHECK(world.sum_over_disks("used_bytes") == 0);
  CHECK(world.put("film", small).ok());
}

TEST_CASE("of two puts of one name, one is refused") {
  World world;
  const std::array films{SyntheticTitle({}, 1), SyntheticTitle({}, 2)};
  std::array<bool, 2> acknowledged{};
  for (size_t i = 0; i < 2; ++i) begin_put(world, "film", films[i].upload(), acknowledged[i]);
  world.host().run_for(5s);
  CHECK(acknowledged[0] != acknowledged[1]);
  CHECK(world.put("film", films[0]).head.status == 409);
  CHECK((world.get("/watch/film.mp4").body == films[acknowledged[0] ? 0 : 1].mp4()));
}

TEST_CASE("a put outlasts a restart of the file manager") {
  World world(configured("device=atlas3"));
  const SyntheticTitle film({.segments = 40, .mean_segment_bytes = kPaperSegmentBytes}, 1);
  bool acknowledged = false;
  begin_put(world, "film", film.upload(), acknowledged);
  world.host().run_for(500ms);
  REQUIRE_FALSE(acknowledged);
  world.host().kill("filemanager");
  world.start_all();
  world.host().run_for(20s);
  CHECK(acknowledged);
  CHECK((world.get("/watch/film.mp4").body == film.mp4()));
}

// The earlier file manager may have given the put up, and told only the disk that is down.
TEST_CASE("but not if a disk is down then") {
  World world(configured("device=atlas3"));
  world.host().kill("nad1");
  world.host().run_for(3s);
  const SyntheticTitle film({.segments = 40, .mean_segment_bytes = kPaperSegmentBytes}, 1);
  bool acknowledged = false;
  begin_put(world, "film", film.upload(), acknowledged);
  world.host().run_for(500ms);
  world.strike({FaultKind::kRestart, {"filemanager"}});
  world.host().run_for(20s);
  CHECK_FALSE(acknowledged);
  CHECK(world.titles().empty());
  CHECK(world.put("film", film).ok());
}

TEST_CASE("disks that were away learn what was stored and removed") {
  World world;
  world.store("film", {});
  world.store("gone", {});
  for (const char* disk : {"nad1", "nad2"}) world.host().kill(disk);
  REQUIRE(world.await_health("degraded"));
  REQUIRE(world.remove("film").ok());
  REQUIRE(world.remove("gone").ok());
  const std::string mp4 = world.store("film", {.segments = 3}).mp4();

  world.kill_all();
  world.start_all();
  CHECK(world.titles() == Names{"film"});

  // Stored on the six disks that were up, it still has two to spare.
  for (const char* disk : {"nad3", "nad4"}) world.host().kill(disk);
  CHECK((world.get("/watch/film.mp4").body == mp4));
  world.start_all();
  REQUIRE(world.remove("film").ok());
  CHECK(world.sum_over_disks("used_bytes") == 0);
}

TEST_CASE("a catalog of thousands is read back after a restart") {
  constexpr size_t kFiles = 4000;
  World world;
  for (size_t i = 0; i < kFiles; ++i) world.store_file("file" + std::to_string(i), 0);
  world.kill_all();
  world.start_all();
  CHECK(world.status("/titles") == std::to_string(kFiles));
}

TEST_CASE("a file manager that cannot reach most disks does not serve") {
  World world;
  world.store("film", {});
  for (const char* actor : {"filemanager", "nad1", "nad2", "nad3", "nad4"})
    world.host().kill(actor);
  world.host().start("filemanager");
  world.host().run_for(10s);
  CHECK(contains(world.get("/api/titles").body, "needs 5 of the 8 disks"));
  world.host().start("nad1");
  CHECK(world.get("/healthz").head.status == 503);
  world.host().run_for(2s);
  CHECK(world.titles() == Names{"film"});
}

TEST_CASE("a put that is given up while the file manager is away is taken back") {
  World world;
  bool entered = false;
  world.host().tap([&](const SentMessage& sent) {
    entered |= sent.type == Type::ENTRIES_STORED;
    return true;
  });
  bool acknowledged = false;
  begin_put(world, "film", SyntheticTitle({}, 1).upload(), acknowledged);
  REQUIRE(world.host().run_until([&] { return entered; }, 1min));
  world.host().kill("filemanager");
  world.host().run_for(90s);
  world.start_all();
  world.host().run_for(2s);
  CHECK_FALSE(acknowledged);
  CHECK(world.titles().empty());
}

TEST_CASE("a network node that missed a removal finds out") {
  World world;
  world.store("film", {});
  const std::string master = world.get("/watch/film.m3u8").url;
  world.host().tap([](const SentMessage& sent) { return sent.type != Type::TITLE_REMOVED; });
  REQUIRE(world.remove("film").ok());
  world.host().run_for(6s);
  world.get(master);
  world.host().run_for(10ms);
  CHECK(world.get(master).head.status == 404);
}

TEST_CASE("removing a title ends its streams") {
  World world;
  world.store("film", {});
  const std::string master = world.get("/watch/film.m3u8").url;
  REQUIRE(world.remove("film").ok());
  CHECK(world.streams() == 0);
  CHECK(world.get(master).head.status == 404);
  CHECK(world.remove("film").head.status == 404);
}

}  // namespace
}  // namespace nadcast::test
