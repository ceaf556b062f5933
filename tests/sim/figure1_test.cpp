#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

constexpr size_t kUnitBytes = 10'000;

// Sarhan and Das, Figure 1: eight disks, and S2 three rounds behind S1 in video 2, which starts on
// disk 2. Disks are numbered from 0, as there.
TEST_CASE("Figure 1, round by round") {
  // Multicast viewers never read ahead, so all that moves is the two streams.
  Config config = configured("heartbeat_ms=50 multicast=239.255.0.0 keep_sent_s=0");
  std::erase_if(config.nodes, [](const NodeConfig& node) { return !node.disks.empty(); });
  for (const char* name : {"d0", "d1", "d2", "d3", "d4", "d5", "d6", "d7"})
    config.nodes.push_back({.name = name, .disks = {{name}}});
  SUBCASE("the disks keep the schedule") {}
  SUBCASE("the file manager gives each round's orders") {
    config.coordination = Coordination::kRounds;
  }
  World world(config);
  for (const char* name : {"video0", "video1", "video2"})
    world.store(name, {.segments = 10, .mean_segment_bytes = 4 * kUnitBytes});

  struct Sent {
    std::string disk;
    uint32_t unit = 0;
    bool operator==(const Sent&) const = default;
  };
  std::vector<uint64_t> streams;
  std::map<uint64_t, Sent> last_sent;
  world.host().tap([&](const SentMessage& message) {
    REQUIRE((message.type != Type::READ || streams.empty()));
    with_envelope(message, [&](wire::Envelope::Reader envelope) {
      if (envelope.isStreamAdmitted()) {
        const uint64_t stream = envelope.getStreamAdmitted().getSchedule().getStream();
        if (std::ranges::count(streams, stream) == 0) streams.push_back(stream);
      }
      if (!envelope.isShard()) return;
      const ShardKey key = ShardKey::from(envelope.getShard().getKey());
      last_sent[envelope.getShard().getReader()] = {message.from, key.stripe * 4 + key.index};
    });
    return true;
  });

  REQUIRE(world.get("/watch/video2.m3u").ok());
  REQUIRE(world.run_until([&] { return last_sent[streams.at(0)].unit == 2; }, 5s));
  REQUIRE(world.get("/watch/video2.m3u").ok());

  struct Row {
    Sent s1;
    Sent s2;
    const char* s2_source;
    const char* cached;  // Units in each disk's memory, once both have been sent.
  };
  const std::array rounds{
      Row{{"d5", 3}, {"d2", 0}, "catchup", "00000100"},
      Row{{"d6", 4}, {"d3", 1}, "catchup", "00000110"},
      Row{{"d7", 5}, {"d4", 2}, "catchup", "00000111"},
      Row{{"d0", 6}, {"d5", 3}, "cache", "10000011"},
      Row{{"d1", 7}, {"d6", 4}, "cache", "11000001"},
  };
  for (size_t round = 0; round < rounds.size(); ++round) {
    CAPTURE(round + 1);
    const Row& row = rounds[round];
    REQUIRE(world.run_until([&] { return last_sent[streams.at(0)] == row.s1; }, 1s));
    world.run_for(100ms);
    CHECK((last_sent[streams.at(1)] == row.s2));
    CHECK(world.sources() == std::multiset<std::string>{"disk", row.s2_source});

    std::string cached;
    for (const uint64_t bytes : world.by_disk("cache_bytes"))
      cached += std::to_string(bytes / kUnitBytes);
    CHECK(cached == row.cached);
    const size_t from_cache = round < 3 ? 0 : round - 2;
    CHECK(world.total("cache_bytes_served") == from_cache * kUnitBytes);
    CHECK(world.total("guaranteed_reads") == 3 + 2 * (round + 1) - from_cache);
  }
}

}  // namespace
}  // namespace nadcast::test
