// Rings that are much wider than a stripe.
#include <nlohmann/json.hpp>

#include "striping/drives/drive_model.hpp"
#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

using enum FaultKind;

Config ring_of(uint32_t disks, Config config = {}) {
  config.nodes = uniform_nodes(1, 2, disks);
  return config;
}

TEST_CASE("a full ring of 48 plays on without two disks, though all its viewers began together") {
  int titles = 1;
  SUBCASE("one title, whose viewers all need the same parity") {}
  SUBCASE("many titles, which all need theirs in the same lap") {
    titles = 60;
  }
  // Short rounds and small units, which a few seeks fill all the same.
  World world(ring_of(
      48, configured("device=atlas3 round_ms=100 disk_cache_mb=0 batching=false max_wait_s=5")));
  for (int i = 0; i < titles; ++i)
    world.store(std::to_string(i),
                {.segments = 25, .segment_time = 1s, .mean_segment_bytes = 1000});
  world.host().set_access_time((*find_drive_model("atlas3"))->speed().access * 95 / 100);
  for (int i = 0; i < 400; ++i) world.play(std::to_string(i % titles), 2s);
  world.run_for(9s);
  CHECK(world.streams() >= 4 * 48);
  REQUIRE(world.refusals() > 0);

  world.strike({kKill, {"nad3", "nad4"}});
  world.run_until_players_finish();
  CHECK(world.stalls() == 0);
  CHECK(world.failures() == 0);
}

TEST_CASE("more than R dead disks refuse a viewer only if some stripe cannot be read") {
  World world(ring_of(30));
  world.store("film", {.segments = 60, .mean_segment_bytes = 4000});

  world.strike({kKill, {"nad1", "nad11", "nad21"}});
  world.run_for(3s);
  CHECK(world.status("/health") == "degraded");
  CHECK(world.status("/titles_unreadable") == "0");
  const SimPlayer& player = world.play("film", 2s);
  world.run_until_players_finish();
  CHECK(player.record().segments == 60);
  CHECK(world.stalls() + world.failures() == 0);

  world.strike({kKill, {"nad2", "nad3"}});
  world.run_for(3s);
  CHECK(world.status("/health") == "unavailable");
  CHECK(world.status("/titles_unreadable") == "1");
  CHECK(world.get("/watch/film.m3u8").head.status == 503);
}

TEST_CASE("parity is not scattered while a node of the first release is in the cluster") {
  World world(ring_of(16));
  bool is_old = true;
  uint32_t seed = 0;
  world.host().tap([&](const SentMessage& sent) {
    if (sent.type == Type::PUT_BEGUN)
      seed = with_envelope(sent,
                           [](auto one) { return one.getPutBegun().getLayout().getParitySeed(); });
    if (sent.type != Type::HEARTBEAT || sent.from != "nad7" || !is_old) return true;
    Message message;
    with_envelope(sent, [&](auto heartbeat) { message.builder().setRoot(heartbeat); });
    message.builder().getRoot<wire::Envelope>().getHeartbeat().setLevel(0);
    const_cast<Packet&>(sent.packet).envelope = encode(message.builder());
    return true;
  });
  world.run_for(1s);
  world.store("plain", {});
  CHECK(seed == 0);

  is_old = false;
  world.run_for(1s);
  world.store("scattered", {});
  CHECK(seed != 0);
  for (const char* name : {"plain", "scattered"}) CHECK(world.is_whole(name, {"nad1", "nad2"}));
}

}  // namespace
}  // namespace nadcast::test
