// The mode `ring`: owners decide, and the schedule travels ahead of the streams.
#include <fmt/core.h>

#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

using enum FaultKind;

Config ring_of(uint32_t disks, const std::string& settings = "spare_share=0") {
  return with_nodes(uniform_nodes(1, 2, disks), configured("coordination=ring {}", settings));
}

// Disks then push each unit in its round, and nobody reads ahead or around them.
Config rehearsed(Config config) {
  config.deliveries = false;
  config.rehearse = true;
  return config;
}

// Its film begins on nad1, and goes twice round a ring of 40.
struct Ring : World {
  explicit Ring(const Config& config = rehearsed(ring_of(40))) : World(config) {
    store("film", {.segments = 20, .mean_segment_bytes = 4000});
    run_for(5s);
    host().tap([this](const SentMessage& message) {
      ++sent[message.type];
      if (message.type == Type::VERDICT) deciders.insert(message.from);
      if (message.from == "filemanager" || message.to == "filemanager") ++of_manager;
      return !loses || !loses(message);
    });
  }

  void admit(const std::string& query = "") { REQUIRE(get("/watch/film.m3u8" + query).ok()); }

  // A disk that hears of a stream too late leaves its unit out.
  void check_that_all_pushed(uint64_t dead_disks = 0) {
    run_for(45s);
    CHECK(sent[Type::SHARD] == 2 * (40 - dead_disks));
  }

  std::map<Type::Which, uint64_t> sent;
  std::set<std::string> deciders;
  uint64_t of_manager = 0;
  std::function<bool(const SentMessage&)> loses;
};

TEST_CASE_FIXTURE(Ring, "one owner grants a stream, and the file manager tells only a few disks") {
  admit();
  CHECK(deciders.size() == 1);
  CHECK(sent[Type::NEWS] <= 8);
  CHECK(sent[Type::RESERVE] + sent[Type::SETTLE] == 0);
  check_that_all_pushed();
  await([&] { return total("streams") == 0; });
  CHECK(sent[Type::ROLL_CALL] + sent[Type::ASK_NEWS] == 0);
}

TEST_CASE_FIXTURE(Ring,
                  "at rest each disk sends one message a round, and few to the file manager") {
  run_for(10s);
  CHECK(sent[Type::HAND_OVER] == 40 * 20);
  CHECK(of_manager <= 13 * 20);
}

TEST_CASE_FIXTURE(Ring, "news gets past R dead neighbours without the file manager") {
  admit();
  run_for(1s);
  strike({kKill, {"filemanager", "nad25", "nad26"}});
  check_that_all_pushed(2);
}

TEST_CASE_FIXTURE(Ring, "a disk whose hand-overs are lost stays up, and the news goes on") {
  loses = [](const SentMessage& message) {
    return message.type == Type::HAND_OVER && message.from == "nad25";
  };
  admit();
  check_that_all_pushed();
  CHECK(status("/health") == "ok");
}

TEST_CASE_FIXTURE(Ring, "when the owner is silent, the whole ring decides") {
  loses = [&](const SentMessage& message) {
    return message.type == Type::VERDICT && deciders.size() == 1;
  };
  admit();
  CHECK(deciders.size() == 40);
  check_that_all_pushed();
}

TEST_CASE_FIXTURE(Ring,
                  "disks that die or are cut off are found out, however many stand together") {
  std::vector<std::string> lost{"nad9"};
  FaultKind kind = kKill;
  SUBCASE("one") {}
  SUBCASE("twelve neighbours") {
    for (int i = 10; i <= 20; ++i) lost.push_back(fmt::format("nad{}", i));
  }
  SUBCASE("one that only its neighbours can reach") {
    kind = kPartition;
  }
  Fault fault{kind, lost};
  if (kind == kPartition) fault.peers = {"filemanager"};
  strike(fault);
  run_for(lost.size() == 1 && kind == kKill ? 3s : 6s);
  for (int i = 1; i <= 40; ++i) {
    const std::string disk = fmt::format("nad{}", i);
    CHECK(status_of_member(disk, "state") == (std::ranges::count(lost, disk) > 0 ? "down" : "up"));
  }
}

TEST_CASE_FIXTURE(Ring,
                  "a new file manager does not revive a stream whose end is still travelling") {
  admit();
  run_for(30s);
  strike({.kind = kKill, .targets = {"net1", "net2"}, .lasts = 3s});
  run_for(4s);
  REQUIRE(streams() == 0);
  REQUIRE(total("streams") > 10);
  sent.clear();
  admit();
  strike({kRestart, {"filemanager"}});
  await([&] { return status("/health") == "ok" && status("/epoch") == "2"; });
  CHECK(streams() == 1);
  check_that_all_pushed();
}

TEST_CASE("a failover in mid-transaction leaves no reservation behind, and the viewer plays") {
  Config config = ring_of(12);
  config.add_standbys(1);
  Ring world(config);
  world.strike({.kind = kKill, .targets = {"filemanager"}, .after = "news"});
  world.play("film", 2s);
  world.run_until_players_finish();
  CHECK(world.stalls() + world.failures() + world.refusals() == 0);
  CHECK(world.status("/epoch") == "2");
  world.await([&] { return world.total("streams") + world.total("reservations") == 0; });
}

TEST_CASE("owners deny what their own ledgers have no room for, whatever the file manager thinks") {
  World world(ring_of(8, "device=atlas3 disk_cache_mb=0 batching=false max_wait_s=30"));
  world.store("film", {.segments = 30, .mean_segment_bytes = kPaperSegmentBytes});
  world.host().tap([](const SentMessage& sent) {
    if (sent.type != Type::HEARTBEAT || !sent.from.starts_with("nad")) return true;
    Message message;
    with_envelope(sent, [&](auto heartbeat) { message.builder().setRoot(heartbeat); });
    auto report = message.builder().getRoot<wire::Envelope>().getHeartbeat().getDisk();
    report.setBytesPerSecond(report.getBytesPerSecond() * 10);
    report.setAccessUs(report.getAccessUs() / 10);
    const_cast<Packet&>(sent.packet).envelope = encode(message.builder());
    return true;
  });
  world.strike({kRestart, {"filemanager"}});
  world.run_for(3s);
  for (int i = 0; i < 60; ++i) world.play("film", 2s);
  world.run_for(25s);
  CHECK(world.overhead("denials") > 0);
  CHECK(world.streams() == 40);
  CHECK(world.stalls() == 0);
}

TEST_CASE_FIXTURE(Ring, "the mode can change under a stream, and no disk seems to be down") {
  admit();
  for (const Coordination mode :
       {Coordination::kUpdates, Coordination::kRing, Coordination::kRounds}) {
    run_for(4s);
    REQUIRE(set_coordination(mode));
    run_for(1200ms);
    CHECK(status("/health") == "ok");
  }
  check_that_all_pushed();
}

TEST_CASE("with standbys, only the voters are asked for the lease") {
  Config config = ring_of(20);
  config.add_standbys(1);
  Ring world(config);
  world.run_for(30s);
  world.sent.clear();
  world.run_for(10s);
  CHECK(world.sent[Type::LEASE_GRANTED] == 7 * 20);
}

TEST_CASE("streams on rings in any order are known to each disk before they reach it") {
  Ring world(rehearsed(ring_of(40, "placement=random spare_share=0")));
  world.admit();
  world.strike({kKill, {"filemanager"}});
  world.check_that_all_pushed();
}

TEST_CASE("a heartbeat lists only the tickets that wait, unless the file manager differs") {
  Ring world(with_nodes(uniform_nodes(1, 1, 8)));
  for (int i = 0; i < 10; ++i) world.play("film", 2s, i * 1s);
  world.run_for(4s);
  size_t most_listed = 0;
  world.loses = [&](const SentMessage& message) {
    const auto listed = [](auto envelope) {
      return size_t{envelope.getHeartbeat().getNetwork().getTickets().size()};
    };
    if (message.type == Type::HEARTBEAT && message.from == "net1")
      most_listed = std::max(most_listed, with_envelope(message, listed));
    return false;
  };
  world.run_for(4s);
  CHECK(most_listed == 0);
  world.strike({kRestart, {"filemanager"}});
  world.run_for(4s);
  CHECK(most_listed == 10);
  CHECK(world.sent[Type::STREAM_LOST] + world.stalls() == 0);
}

TEST_CASE("heartbeats do not come all at once") {
  Ring world(with_nodes(uniform_nodes(1, 2, 40)));
  std::map<int64_t, int> by_tenth;
  world.loses = [&](const SentMessage& message) {
    if (message.type == Type::HEARTBEAT) ++by_tenth[message.time.time_since_epoch() / 50ms];
    return false;
  };
  world.run_for(500ms);
  CHECK(by_tenth.size() >= 8);
  for (const auto& [tenth, count] : by_tenth) CHECK(count <= 44 / 3);
}

}  // namespace
}  // namespace nadcast::test
