// Shards move from one disk to another: off the dead and the retired, and on to the new.
#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

using enum FaultKind;

Config of_24_disks(const Config& settings = configured("rebuild_after_s=10")) {
  return with_nodes(uniform_nodes(1, 2, 24), settings);
}

// Long enough to go round a ring several times.
void store_titles(World& world, int count, int first = 0) {
  for (int i = first; i < first + count; ++i)
    world.store(fmt::format("t{}", i), {.segments = 40, .mean_segment_bytes = 4000});
}

// The bytes of the shards that are sent to disks from now on.
std::shared_ptr<uint64_t> count_writes(World& world) {
  const auto bytes = std::make_shared<uint64_t>();
  world.host().tap([bytes](const SentMessage& message) {
    if (message.type == Type::WRITE) *bytes += message.packet.payload.size();
    return true;
  });
  return bytes;
}

void await_rest(World& world) {
  world.run_for(2s);
  world.await_healed();
  world.run_for(5s);
}

TEST_CASE(
    "a dead disk is rebuilt on the others with only its own shards written, while viewers play") {
  World world(of_24_disks());
  const auto written = count_writes(world);
  store_titles(world, 6);
  const uint64_t stored = std::exchange(*written, 0);
  const uint64_t used = world.sum_over_disks("used_bytes");
  const double lost =
      std::stod(world.status_of_member("nad3", "used_bytes")) / static_cast<double>(used);
  for (int i = 0; i < 6; ++i) world.play(fmt::format("t{}", i), 2s);
  world.run_for(6s);

  world.strike({kKill, {"nad3"}});
  REQUIRE(world.await_health("degraded"));
  REQUIRE(world.await_health("ok"));
  CHECK(world.status_of_member("nad3", "standing") == "out");
  CHECK(static_cast<double>(*written) / static_cast<double>(stored) ==
        doctest::Approx(lost).epsilon(0.1).scale(0));

  world.run_for(6s);
  world.strike({kKill, {"nad4", "nad5"}});
  world.run_until_players_finish();
  CHECK(world.stalls() + world.failures() == 0);
}

TEST_CASE("a disk that returns in time moves nothing, and nor do many that vanish at once") {
  World world(of_24_disks());
  store_titles(world, 6);
  const auto written = count_writes(world);
  world.strike({.kind = kKill, .targets = {"nad3"}, .lasts = 8s});
  world.run_for(20s);
  world.strike({.kind = kPartition,
                .targets = {"nad1", "nad4", "nad8", "nad12", "nad16", "nad20", "nad24"},
                .lasts = 60s});
  world.run_for(70s);
  CHECK(*written == 0);
  CHECK(world.status("/clusters/0/map_version") == "0");
  CHECK(world.status("/health") == "ok");
}

TEST_CASE("a disk that returns after it was rebuilt frees what it no longer holds") {
  World world(of_24_disks());
  store_titles(world, 3);
  const uint64_t used = world.sum_over_disks("used_bytes");
  world.strike({.kind = kKill, .targets = {"nad3"}, .lasts = 40s});
  world.run_for(45s);
  await_rest(world);
  CHECK(world.status_of_member("nad3", "standing") == "in");
  CHECK(world.sum_over_disks("used_bytes") == used);
  for (const char* title : {"t0", "t1", "t2"}) CHECK(world.is_whole(title, {"nad1", "nad2"}));
}

TEST_CASE("a 25th disk is given a fifth of its fair share, and nothing else moves") {
  World world(of_24_disks(), 1, {nad("nad25")});
  const auto written = count_writes(world);
  store_titles(world, 30);
  const auto fair_share = static_cast<double>(std::exchange(*written, 0)) / 25;
  REQUIRE(world.ask_to_join("nad25").ok());
  await_rest(world);
  CHECK(static_cast<double>(*written) > 0.15 * fair_share);
  CHECK(static_cast<double>(*written) < 0.5 * fair_share);
  for (int i = 0; i < 30; ++i) CHECK(world.is_whole(fmt::format("t{}", i), {"nad1", "nad2"}));
}

// Fills the cluster with viewers of these titles, each with a stream of its own.
size_t streams_carried(World& world, int first_title, int titles) {
  for (int i = 0; i < 330; ++i) {
    world.play(fmt::format("t{}", first_title + i % titles), 2s);
    world.run_for(70ms);
  }
  world.run_for(15s);
  const size_t streams = world.streams();
  world.run_until_players_finish();
  CHECK(world.stalls() == 0);
  return streams;
}

TEST_CASE("rings of two widths carry at least the viewers that the cluster did before it grew") {
  std::vector<NodeConfig> joiners;
  for (int i = 25; i <= 30; ++i) joiners.push_back(nad(fmt::format("nad{}", i)));
  World world(of_24_disks(configured("disk_streams=10 contingency=0 headroom=false "
                                     "disk_cache_mb=0 batching=false max_wait_s=15")),
              1, joiners);
  store_titles(world, 24);
  const size_t before = streams_carried(world, 0, 24);
  for (const NodeConfig& node : joiners) REQUIRE(world.ask_to_join(node.name).ok());
  await_rest(world);
  store_titles(world, 24, /*first=*/24);
  await_rest(world);
  const size_t of_old = streams_carried(world, 0, 24);
  const size_t of_new = streams_carried(world, 24, 24);
  const size_t of_both = streams_carried(world, 0, 48);
  MESSAGE("before: ", before, "; old titles: ", of_old, "; new: ", of_new, "; both: ", of_both);
  CHECK(std::min({of_old, of_new, of_both}) >= before * 95 / 100);
}

TEST_CASE(
    "a title survives the loss of a whole rack, also after a disk of another has been rebuilt") {
  Config config = of_24_disks();
  std::vector<std::string> rack;
  for (int i = 0; NodeConfig & node : config.nodes) {
    if (!node.disks.empty()) node.domain = fmt::format("rack{}", i++ / 6);
    if (node.domain == "rack2") rack.push_back(node.name);
  }
  World world(config);
  store_titles(world, 6);
  world.strike({kKill, {"nad1"}});
  REQUIRE(world.await_health("degraded"));
  REQUIRE(world.await_health("ok"));
  for (int i = 0; i < 6; ++i) CHECK(world.is_whole(fmt::format("t{}", i), rack));
}

TEST_CASE("a power cut at any moment of a replacement loses nothing and leaves nothing behind") {
  for (size_t cut_at = 1;; cut_at += 2) {
    CAPTURE(cut_at);
    World world(with_nodes(uniform_nodes(1, 1, 7), configured("spare_share=0.15")), cut_at);
    world.store("film", {.segments = 2});
    const std::vector<uint64_t> titles = world.by_disk("titles");
    const std::string leaver = titles[0] > 0 ? "nad1" : "nad2";
    const uint64_t used = world.sum_over_disks("used_bytes");
    REQUIRE(world.ask_to_retire({leaver}).ok());
    size_t steps = 0;
    world.host().tap([&](const SentMessage& message) {
      steps += message.type == Type::STORE_ENTRIES || message.type == Type::ENTRIES_STORED ||
               message.type == Type::WRITE || message.type == Type::MAP;
      return true;
    });
    if (!world.run_until([&] { return steps >= cut_at; }, 20s)) {
      CHECK(cut_at > 40);
      break;
    }
    world.strike({kRestart, {"all"}});
    world.await([&] { return world.status_of_member(leaver, "standing") == "retired"; });
    await_rest(world);
    CHECK(world.sum_over_disks("used_bytes") == used);
    CHECK(world.is_whole("film", {leaver, "nad3", "nad4"}));
  }
}

}  // namespace
}  // namespace nadcast::test
