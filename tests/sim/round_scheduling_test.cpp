// Cho and Shin's server: units of equal size, shared slots, and the schedule of the links.
#include "config/config_file.hpp"
#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

using enum FaultKind;

Config cho_shin(uint32_t nodes, std::vector<std::string> settings = {}) {
  Config config = with_nodes(uniform_nodes(1, nodes, nodes));
  settings.emplace_back("preset=cho-shin");
  REQUIRE(apply_assignments(config, settings));
  return config;
}

// One storage node that reads four blocks a round, and requests r1 to r6 for so many sixths of
// that.
class FourSlots {
 public:
  explicit FourSlots(size_t requests) {
    for (size_t i = 0; i < requests; ++i) {
      const std::string name = "r" + std::to_string(i + 1);
      const HttpRequest put{"PUT", "/api/titles/" + name, SimCluster::with_token()};
      REQUIRE(world_.fetch(put, outline_upload(1min, kSixths.at(i) * 1024)).ok());
    }
    world_.host().tap([this](const SentMessage& message) {
      with_envelope(message, [&](wire::Envelope::Reader envelope) { see(message.time, envelope); });
      return true;
    });
    for (size_t i = 0; i < requests; ++i) {
      world_.send({"GET", "/watch/r" + std::to_string(i + 1) + ".m3u8"}, {}, [](const auto&) {});
      world_.run_for(5ms);
    }
    world_.run_for(20s);
  }

  // For each request, the block that it gets in each of the first rounds.
  std::vector<std::string> table(size_t rounds) const {
    std::vector<std::string> rows(titles_.size(), std::string(rounds, '.'));
    for (const auto& [round, request, block] : reads_) {
      if (round < rounds) rows[request][round] = static_cast<char>('1' + block);
    }
    return rows;
  }

  size_t most_in_a_round() const {
    std::map<size_t, size_t> counts;
    size_t most = 0;
    for (const Read& read : reads_) most = std::max(most, ++counts[read.round]);
    return most;
  }

  size_t waiting() { return world_.waiting(); }

 private:
  struct Read {
    size_t round = 0;
    size_t request = 0;
    uint32_t block = 0;
  };

  static constexpr std::array<uint32_t, 7> kSixths{6, 3, 2, 4, 4, 3, 3};

  void see(Time time, wire::Envelope::Reader envelope) {
    if (envelope.isRequestStream()) titles_.push_back(envelope.getRequestStream().getTitle());
    if (!envelope.isShard()) return;
    if (reads_.empty()) began_ = time;
    const ShardKey key = ShardKey::from(envelope.getShard().getKey());
    reads_.push_back(
        {static_cast<size_t>((time - began_ + 250ms) / 500ms),
         static_cast<size_t>(std::ranges::find(titles_, raw(key.title)) - titles_.begin()),
         key.stripe});
  }

  World world_{cho_shin(
      1, {"unit_kb=6", "disk_streams=4", "link_slots=false", "deliveries=false", "rehearse=true"})};
  std::vector<uint64_t> titles_;
  std::vector<Read> reads_;
  Time began_;
};

TEST_CASE("Figure 4: slower streams skip rounds") {
  CHECK(FourSlots(4).table(7) ==
        std::vector<std::string>{"1234567", "1.2.3.4", "1..2..3", "12.34.5"});
}

TEST_CASE("Figure 5: two more streams fit into the rounds that they skip") {
  const FourSlots node(6);
  CHECK(node.table(7) ==
        std::vector<std::string>{"1234567", "1.2.3.4", "1..2..3", "12.34.5", ".12.34.", ".1.2.3."});
  CHECK(node.most_in_a_round() == 4);
}

TEST_CASE("a stream that would break Theorem 1's sum waits") {
  FourSlots node(7);
  CHECK(node.waiting() == 1);
  CHECK(node.most_in_a_round() == 4);
}

const SyntheticTitle::Shape kFastTitle{.segments = 20, .mean_segment_bytes = 1'000'000};
const SyntheticTitle::Shape kSlowTitle{
    .segments = 20, .mean_segment_bytes = 400'000, .variation = 0.3};

TEST_CASE("titles of different rates play whole from units of equal size") {
  Config config = cho_shin(4);
  SUBCASE("round-robin") {}
  SUBCASE("placed at random") {
    config.placement = RingOrder::kRandom;
  }
  SUBCASE("on a ring that leaves ports of the switch empty") {
    config = cho_shin(5);
  }
  SUBCASE("with orders in each round") {
    config.coordination = Coordination::kRounds;
  }
  SUBCASE("the disks hand the schedule on") {
    config.coordination = Coordination::kRing;
  }
  World world(config);
  world.store("fast", kFastTitle);
  world.store("slow", kSlowTitle);
  for (int i = 0; i < 12; ++i) {
    world.play(i % 2 == 0 ? "fast" : "slow", 4s);
    world.run_for(300ms);
  }
  SimPlayer& seeks = world.play("slow");
  world.run_for(10s);
  seeks.seek(15);
  world.run_until_players_finish();
  CHECK(world.stalls() + world.failures() == 0);
  CHECK(world.total("late_reads") == 0);
  CHECK(world.host().link_conflicts() == 0);
  CHECK(world.is_whole("slow"));
}

TEST_CASE("a full cluster of slow streams has more viewers than slots, and none stalls") {
  World world(cho_shin(4, {"disk_streams=3", "link_mb_per_s=2", "max_wait_s=600"}));
  world.store("slow", {.segments = 60, .mean_segment_bytes = 500'000});
  for (int i = 0; i < 40; ++i) world.play("slow", 4s);
  world.run_for(30s);
  CHECK(world.streams() == 2 * 4 * 3);
  world.run_until_players_finish();
  CHECK(world.stalls() + world.failures() == 0);
}

TEST_CASE("with parity, streams of equal units outlast a disk") {
  World world(cho_shin(4, {"data_shards=2", "parity_shards=1"}));
  world.store("fast", kFastTitle);
  world.store("slow", kSlowTitle);
  for (int i = 0; i < 20; ++i) world.play(i % 2 == 0 ? "fast" : "slow", 4s);
  world.run_for(15s);
  world.strike({kFreeze, {"nad2"}});
  world.run_until_players_finish();
  CHECK(world.stalls() + world.failures() == 0);
  CHECK(world.total("degraded_reads") > 0);
}

TEST_CASE("a title that plays faster than a unit a round is refused, and can still be fetched") {
  World world(cho_shin(4, {"unit_kb=16"}));
  world.store("fast", kFastTitle);
  CHECK(contains(world.get("/watch/fast.m3u8").problem(), "larger unit_kb"));
  CHECK(world.is_whole("fast"));
}

TEST_CASE("admission counts the links") {
  Config config = cho_shin(4, {"link_mb_per_s=2"});
  size_t fits = 16;
  SUBCASE("of the storage nodes") {}
  SUBCASE("of a network node") {
    config.nodes = uniform_nodes(1, 1, 4);
    fits = 4;
  }
  World world(config);
  world.store("fast", {.segments = 40, .mean_segment_bytes = 1'040'000});
  for (int i = 0; i < 20; ++i) world.play("fast", 4s);
  world.run_for(15s);
  CHECK(world.streams() == fits);
  CHECK(world.stalls() == 0);
}

}  // namespace
}  // namespace nadcast::test
