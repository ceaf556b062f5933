#include <fmt/core.h>

#include "striping/dispersal.hpp"
#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

// Every message of a run in which a title is stored and played: when, between whom, and its bytes.
std::vector<std::string> trace_of(uint64_t seed) {
  std::vector<std::string> trace;
  SimCluster cluster(configured("device=atlas3"), seed);
  cluster.host().tap([&](const SentMessage& sent) {
    trace.push_back(fmt::format("{} {}>{} {} {:08x} {:08x}", sent.time.time_since_epoch().count(),
                                sent.from, sent.to, name_of(sent.type),
                                crc32c(sent.packet.envelope.span()),
                                crc32c(sent.packet.payload.span())));
    return true;
  });
  REQUIRE(cluster.await_health("ok"));
  const SyntheticTitle film({.variation = 0.5}, 1);
  REQUIRE(cluster.put("film", film).ok());
  const SimPlayer player(cluster, "film", film, 10s);
  REQUIRE(cluster.host().run_until([&] { return player.record().finished; }, 5min));
  CHECK(player.record().segments == film.segments.size());
  CHECK(player.record().failures == 0);
  return trace;
}

TEST_CASE("the same seed gives the same messages, and another seed others") {
  const std::vector<std::string> trace = trace_of(42);
  CHECK(trace == trace_of(42));
  CHECK(trace != trace_of(43));
  for (const char* type :
       {" claim ", " write ", " flush ", " reserve ", " verdict ", " settle ", " shard "}) {
    CHECK_MESSAGE(
        std::ranges::any_of(trace, [&](const auto& line) { return contains(line, type); }), type);
  }
}

TEST_CASE("video never passes through the file manager or the gateway") {
  World world;
  std::map<std::string, size_t> bytes;
  world.host().tap([&](const SentMessage& sent) {
    for (const std::string& end : {sent.from, sent.to}) bytes[end] += sent.packet.payload.size();
    return true;
  });
  const SyntheticTitle& film = world.store("film", {});
  const SimPlayer& player = world.play("film");
  world.run_until_players_finish();
  CHECK(player.record().master.url.starts_with("http://net"));
  CHECK(bytes.at("filemanager") + bytes.at("gateway") == 0);
  CHECK(bytes["net1"] + bytes["net2"] > 2 * film.mp4().size());
}

}  // namespace
}  // namespace nadcast::test
