// Recordings that go on after their source has gone, and the keys that encoders have for them.
#include <nlohmann/json.hpp>
#include <numeric>

#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

const SyntheticTitle::Shape kBroadcast{.segments = 80,
                                       .mean_segment_bytes = 60'000,
                                       .variation = 0.1,
                                       .gop = "IPBBPBBPBB",
                                       .parts = 3};

nlohmann::json described(World& world) {
  return nlohmann::json::parse(world.get("/api/titles/news").body);
}

void resume_to_the_end(World& world, const std::string& query) {
  const size_t had =
      (described(world).value("start_s", 0U) + described(world)["duration_s"].get<size_t>()) / 2;
  std::optional<World::Reply> reply;
  world.send_paced({"PUT", "/api/titles/news?live=true&" + query, World::with_token()},
                   {world.title("news").live_upload(had), 2s},
                   [&](const World::Reply& answer) { reply = answer; });
  REQUIRE(world.run_until([&] { return reply.has_value(); }, 1h));
  REQUIRE_MESSAGE(reply->ok(), reply->body);
}

bool holds_from(World& world, size_t first) {
  const auto segments = std::span(world.title("news").segments).subspan(first);
  const std::string bytes = std::accumulate(segments.begin(), segments.end(), std::string());
  const std::string mp4 = world.get("/watch/news.mp4").body;
  return mp4.ends_with(bytes) && mp4.size() < bytes.size() + 5000;
}

TEST_CASE("a recording is continued after a crash, or from under a recorder that still runs") {
  World world;
  const auto& first = world.record("news", kBroadcast, "resume=true&tree=tbt");
  world.run_for(71s);
  const std::string id = described(world)["id"];
  const SimPlayer* viewer = nullptr;
  SUBCASE("its node has crashed, and it is taken to have ended") {
    world.strike({FaultKind::kRestart, {"net1", "net2"}});
    world.await([&] { return described(world)["live"] == false; });
  }
  SUBCASE("its recorder goes on") {
    viewer = &world.play("news", 4s, 50s);
  }
  resume_to_the_end(world, "resume=true");
  CHECK_FALSE(first.value().ok());
  CHECK(described(world)["id"] == id);
  CHECK(holds_from(world, 0));
  for (const int speed : {2, 8, -32}) world.play("news", 10s, {}, speed);
  world.run_until_players_finish();
  CHECK(world.failures() == 0);
  if (viewer) {
    CHECK(viewer->record().segments == 55);
    CHECK(viewer->record().stalls == 0);
  }

  // The old copy goes.
  world.await([&] { return world.status("/disks/0/titles") == "1"; });
  world.kill_all();
  world.start_all();
  world.await_healed();
  for (const char* disk : {"nad3", "nad4"}) world.host().kill(disk);
  CHECK(holds_from(world, 0));
}

TEST_CASE("a recording is continued without the disks that a crash has taken along") {
  World world(with_nodes(uniform_nodes(1, 2, 6)));
  world.record("news", kBroadcast, "resume=true");
  world.run_for(71s);
  world.strike({.kind = FaultKind::kKill, .targets = {"nad1", "nad2"}, .lasts = 200s});
  world.strike({FaultKind::kRestart, {"net1", "net2"}});
  world.await([&] { return described(world)["live"] == false; });
  resume_to_the_end(world, "resume=true");
  CHECK(holds_from(world, 0));
  world.run_for(200s);
  world.await_healed();
  for (const char* disk : {"nad3", "nad4"}) world.host().kill(disk);
  CHECK(holds_from(world, 0));
}

TEST_CASE("a rolling recording rolls on when it is continued") {
  World world;
  world.record("news", {.segments = 150, .gop = "IPB", .parts = 3}, "resume=true&keep=30");
  world.run_for(151s);
  resume_to_the_end(world, "resume=true&keep=30");
  CHECK(described(world)["start_s"] == 270);
  CHECK(holds_from(world, 135));
}

TEST_CASE("a continuation frees nothing that the recording was to keep") {
  World world;
  world.record("news", kBroadcast, "resume=true");
  world.run_for(71s);
  resume_to_the_end(world, "resume=true&keep=10");
  CHECK(holds_from(world, 0));
}

TEST_CASE("only a recording that was begun so can be continued") {
  World world;
  world.store("film", {});
  CHECK(world.change("PUT", "/api/titles/film?live=true&resume=true").head.status == 409);
  CHECK(contains(world.change("PUT", "/api/titles/new?resume=true").body, "needs live=true"));
}

TEST_CASE("a stream key opens one title, through restarts, until it is revoked") {
  World world;
  const auto make = [&](const std::string& query = "") {
    const World::Reply made = world.change("POST", "/api/titles/a%20b/key" + query);
    REQUIRE_MESSAGE(made.ok(), made.body);
    return nlohmann::json::parse(made.body).at("key").get<std::string>();
  };
  const auto knock = [&](const std::string& key) {
    return world.fetch({"GET", "/api/encoder", bearer(key)});
  };
  CHECK(world.fetch({"POST", "/api/titles/a/key"}).head.status == 401);
  const std::string key = make();
  const std::string rolling = make("?keep=60");
  world.kill_all();
  world.start_all();
  CHECK(make() == key);
  CHECK(contains(knock(key).body, "/put/a%20b?live=true&resume=true&"));
  CHECK(contains(knock(rolling).body, "keep=60"));
  CHECK(world.get("/api/titles?files=true").body.starts_with("[]"));
  for (size_t at = 0; at < key.size(); ++at) {
    std::string wrong = key;
    wrong[at] = wrong[at] == '0' ? '1' : '0';
    CHECK(knock(wrong).head.status == 401);
  }
  CHECK(world.fetch({"DELETE", "/api/titles/a%20b", bearer(key)}).head.status == 401);

  CHECK(world.change("DELETE", "/api/titles/a%20b/key").ok());
  CHECK(contains(world.change("DELETE", "/api/titles/a%20b/key").body, "has no stream key"));
  const std::string fresh = make();
  CHECK(knock(key).head.status == 401);
  CHECK(knock(rolling).head.status == 401);
  world.store("a%20b", {});
  CHECK(knock(fresh).head.status == 409);
  CHECK(world.change("POST", "/api/titles/a%20b/key").head.status == 409);
}

}  // namespace
}  // namespace nadcast::test
