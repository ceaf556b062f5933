// Faults that strike at an awkward moment. The chaos scenario found each of these.
#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

using enum FaultKind;

// With no slack to speak of, as far as viewers are told, and no stream free to jump.
struct Pinned : World {
  explicit Pinned(Config config = configured("disk_streams=4")) : World(std::move(config)) {
    store("film", {.segments = 60});
  }

  void lose(const std::function<bool(const SentMessage&)>& is_lost) {
    host().tap([is_lost](const SentMessage& sent) { return !is_lost(sent); });
  }

  static bool is_from_slack(const SentMessage& sent) {
    return sent.type == Type::READ || sent.type == Type::JUMP_STREAM;
  }
};

TEST_CASE("an order that comes in mid-round makes no booked read late") {
  World world(configured("device=atlas3 round_ms=100 batching=false"));
  world.store("film", {.segments = 10, .mean_segment_bytes = 2000});
  // Each admission then waits for a timeout that is longer than a round.
  world.host().tap(
      [](const SentMessage& sent) { return sent.type != Type::VERDICT || sent.from != "nad1"; });
  for (int viewer = 0; viewer < 100; ++viewer) {
    world.play("film", 2s);
    world.run_for(1013ms);
  }
  CHECK(world.sum_over_disks("late_reads") == 0);
}

TEST_CASE("a file manager that was deposed unawares does not list a removed title") {
  World world;
  world.store("film", {});
  world.strike({.kind = kTwin,
                .targets = {"filemanager"},
                .peers = {"gateway", "nad1", "nad2", "nad3", "nad4", "nad5"}});
  world.await([&] { return world.remove("film").ok(); });

  world.strike({kHeal, {"all"}});
  world.strike({.kind = kPartition,
                .targets = {"filemanager"},
                .peers = {"nad1", "nad2", "nad3", "nad4", "nad5"}});
  const auto listing = world.get("/api/titles");
  CHECK(listing.head.status == 503);
  CHECK(contains(listing.body, "most disks are down: nad1, "));
}

TEST_CASE("a file manager that was deposed unawares does not leave out a stored title") {
  World world;
  world.strike(
      {.kind = kTwin,
       .targets = {"filemanager"},
       .peers = {"gateway", "net1", "net2", "nad1", "nad2", "nad3", "nad4", "nad5", "nad6"}});
  world.await([&] { return world.put("film", SyntheticTitle({}, 1)).ok(); });

  world.strike({kHeal, {"all"}});
  const auto listing = world.get("/api/titles");
  CHECK_MESSAGE((listing.head.status == 503 || contains(listing.body, "film")), listing.body);
}

TEST_CASE("a viewer who is admitted before its node knows the time is answered") {
  World world;
  world.store("film", {});
  const std::string url = world.get("/watch/film.m3u8").url;
  bool pulses = false;
  world.host().tap([&](const SentMessage& sent) { return pulses || sent.type != Type::PULSE; });
  world.strike({kRestart, {"net1", "net2"}});
  unsigned status = 0;
  world.send({"GET", url}, {}, [&](const auto& reply) { status = reply.head.status; });
  world.run_for(1s);
  pulses = true;
  world.run_for(3s);
  CHECK(status == 200);
}

TEST_CASE("a file manager that was cut off ends no stream") {
  Pinned world;
  world.play("film", 2s);
  world.run_for(10s);
  const uint64_t admissions = world.overhead("admissions");
  world.strike({.kind = kPartition, .targets = {"filemanager"}, .lasts = 6s});
  world.run_for(10s);
  CHECK(world.streams() == 1);
  CHECK(world.overhead("admissions") == admissions);
}

TEST_CASE("shards that were written after a new file manager's inventory are not left behind") {
  World world;
  bool writes = false;
  world.host().tap([&](const SentMessage& sent) {
    return sent.type != Type::FLUSH && (writes || sent.type != Type::WRITE);
  });
  world.send({"PUT", "/api/titles/film", World::with_token()}, SyntheticTitle({}, 1).upload(),
             [](const auto& /*reply*/) {});
  world.run_for(100ms);
  world.strike({kRestart, {"filemanager"}});
  world.run_for(1500ms);
  writes = true;
  world.await([&] { return world.total("used_bytes") > 0; });
  world.strike({kRestart, {"net1", "net2"}});
  world.await([&] { return world.total("used_bytes") == 0; });
}

TEST_CASE("a gateway that does not know the time yet gives no grant that would be refused") {
  World world;
  world.host().tap([](const SentMessage& sent) { return sent.type != Type::PULSE; });
  world.strike({kRestart, {"gateway"}});
  CHECK(world.put("film", SyntheticTitle({}, 1)).head.status != 401);
}

TEST_CASE("a read ahead that is lost is repeated before the player runs dry") {
  World world;
  world.store("film", {.segment_time = 1s});
  int reads = 0;
  world.host().tap([&](const SentMessage& sent) {
    const auto is_of_unit_3 = [](wire::Envelope::Reader message) {
      const auto key = message.getRead().getKey();
      return key.getLevel() == 1 && key.getStripe() == 0 && key.getIndex() == 3;
    };
    return sent.type != Type::READ || !with_envelope(sent, is_of_unit_3) || ++reads > 1;
  });
  world.play("film", 2s);
  world.run_until_players_finish();
  CHECK(reads > 1);
  CHECK(world.stalls() == 0);
}

TEST_CASE("a short skip gets a cushion like any seek") {
  Pinned world;
  SimPlayer& player = world.play("film", 2s);
  world.run_for(10s);
  world.lose(Pinned::is_from_slack);
  world.run_for(10s);
  // Past the stream, but by less than a lead.
  const size_t position = std::stoul(world.status("/streams/0/position_s")) / 2;
  player.seek(position + 2);
  world.run_until_players_finish();
  CHECK(world.stalls() == 0);
}

TEST_CASE("a stream that comes late starts where its viewer has got to") {
  Pinned world;
  SimPlayer& player = world.play("film");
  world.run_for(5s);
  world.lose([](const SentMessage& sent) { return sent.type == Type::REQUEST_STREAM; });
  player.seek(20);
  world.run_for(20s);
  world.lose(Pinned::is_from_slack);
  world.run_until_players_finish();
  CHECK(world.stalls() == 0);
}

TEST_CASE("a viewer who ran dry without a stream does not stutter on once it has one") {
  Pinned world;
  SimPlayer& player = world.play("film", 2s);
  world.run_for(5s);
  world.lose([](const SentMessage& sent) { return sent.type == Type::REQUEST_STREAM; });
  player.seek(20);
  world.run_for(3s);
  world.lose([](const SentMessage& sent) {
    return sent.type == Type::REQUEST_STREAM || sent.type == Type::READ;
  });
  world.run_for(6s);
  world.lose(Pinned::is_from_slack);
  world.run_for(20s);
  const size_t stalls = world.stalls();
  REQUIRE(stalls > 0);
  world.run_until_players_finish();
  CHECK(world.stalls() == stalls);
}

TEST_CASE("wiped disks do not help to outvote a removal") {
  World world;
  world.store("gone", {});
  world.strike({FaultKind::kKill, {"nad1", "nad2", "nad3"}});
  world.run_for(3s);
  REQUIRE(world.remove("gone").ok());
  world.strike({FaultKind::kKill, {"filemanager", "nad6", "storage1"}});
  world.strike({FaultKind::kWipe, {"nad4", "nad5"}});
  world.strike({FaultKind::kHeal, {"nad1", "nad2", "nad3"}});
  for (int life = 0; life < 2; ++life) {
    world.strike({FaultKind::kRestart, {"filemanager"}});
    world.run_for(10s);
    CHECK(contains(world.get("/api/titles").problem(),
                   "these are empty, so it needs more: nad4, nad5"));
  }
  world.strike({FaultKind::kHeal, {"nad6"}});
  world.run_for(3s);
  CHECK(world.titles().empty());
}

}  // namespace
}  // namespace nadcast::test
