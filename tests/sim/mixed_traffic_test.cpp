// Viewers and files on the same disks, under each source and disk order.
#include <doctest/doctest.h>

#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

Config uncached(ReadSource source, DiskOrder order) {
  Config config = configured("device=atlas3 disk_cache_mb=0 batching=false max_wait_s=5");
  config.source = source;
  config.disk_order = order;
  return config;
}

// More ask than fit. Gives how many are refused.
size_t fill_house(World& world) {
  world.store("film", {.segments = 60, .mean_segment_bytes = kPaperSegmentBytes});
  for (int viewer = 0; viewer < 80; ++viewer) {
    world.play("film", 2s);
    world.run_for(100ms);
  }
  world.run_for(20s);
  REQUIRE(world.refusals() > 0);
  return world.refusals();
}

TEST_CASE("a bulk copy makes no viewer stall, and a full house starves no file") {
  Config config = uncached(ReadSource::kOwn, DiskOrder::kSweep);
  SUBCASE("by default") {}
  SUBCASE("with only the contingency left") {
    config.headroom = false;
  }
  SUBCASE("under EDL") {
    config.disk_order = DiskOrder::kEdl;
  }
  SUBCASE("by FIFO") {
    config.fit = Fit::kFifo;
  }
  SUBCASE("with sources chosen") {
    config.source = ReadSource::kMot;
  }
  World world(config);
  const std::string small = world.store_file("small", 100'000);
  const size_t refused = fill_house(world);

  const std::string large = world.store_file("large", 30 * kMiB);
  std::optional<World::Reply> copy;
  world.send({"GET", "/api/files/large"}, {}, [&](World::Reply reply) { copy = std::move(reply); });
  for (int request = 0; request < 5; ++request) {
    const Time asked = world.now();
    CHECK((world.get("/api/files/small").body == small));
    CHECK(world.now() - asked < 2s);
  }
  REQUIRE(world.run_until([&] { return copy.has_value(); }, 1min));
  CHECK((copy->body == large));
  CHECK(world.streams() == 80 - refused);

  world.run_until_players_finish();
  CHECK(world.stalls() == 0);
  CHECK(world.failures() == 0);
}

TEST_CASE("on a full house, many bulk copies all end, and short requests pass them") {
  Config config = uncached(ReadSource::kOwn, DiskOrder::kSweep);
  config.headroom = false;
  World world(config);
  const std::string large = world.store_file("large", 20 * kMiB);
  fill_house(world);
  size_t whole_copies = 0;
  for (int copy = 0; copy < 16; ++copy)
    world.send({"GET", "/api/files/large"}, {},
               [&](const World::Reply& reply) { whole_copies += reply.body == large; });
  world.run_for(10s);

  const Time asked = world.now();
  const std::string small = world.store_file("small", 64'000);
  CHECK((world.get("/api/files/small").body == small));
  CHECK(world.change("DELETE", "/api/files/small").ok());
  CHECK(world.now() - asked < 3s);
  CHECK(world.run_until([&] { return whole_copies == 16; }, 3min));
  CHECK(world.stalls() == 0);
}

TEST_CASE("a file that cannot fit is refused before it has filled a disk") {
  World world(configured("disk_size_mb=4"));
  const World::Reply reply = world.change("PUT", "/api/files/large", std::string(30 * kMiB, 'x'));
  CHECK(reply.head.status == 507);
  CHECK(world.status("/disks/0/refuses_writes") == "false");
  world.store_file("small", kMiB);
}

TEST_CASE("any M shards will do, also when disks die") {
  Config config = uncached(ReadSource::kRot, DiskOrder::kEdl);
  SUBCASE("ROT") {}
  SUBCASE("WOT") {
    config.source = ReadSource::kWot;
  }
  SUBCASE("MOT") {
    config.source = ReadSource::kMot;
  }
  SUBCASE("their mix, in sweeps") {
    config = uncached(ReadSource::kMix, DiskOrder::kSweep);
  }
  World world(config);
  world.store("film",
              {.segments = 40, .mean_segment_bytes = kPaperSegmentBytes / 2, .variation = 0.3});
  size_t bids = 0;
  size_t parity_orders = 0;
  world.host().tap([&](const SentMessage& sent) {
    bids += sent.type == Type::BID;
    parity_orders +=
        sent.type == Type::READ && with_envelope(sent, [](Type::Reader message) {
          return message.getRead().getGuaranteed() && message.getRead().getKey().getIndex() >= 4;
        });
    return true;
  });
  for (int viewer = 0; viewer < 20; ++viewer) {
    world.play("film", 2s);
    world.run_for(700ms);
  }
  CHECK(parity_orders > 0);
  CHECK((bids > 0) == (config.source != ReadSource::kRot));

  for (const char* disk : {"nad2", "nad3"}) world.host().kill(disk);
  world.run_until_players_finish();
  CHECK(world.stalls() == 0);
  CHECK(world.failures() == 0);
}

TEST_CASE("a fixed cap admits so many viewers, and another when one has left") {
  World world(configured("viewer_cap=3 max_wait_s=2"));
  world.store("film", {});
  for (int viewer = 0; viewer < 5; ++viewer) world.play("film");
  world.run_for(10s);
  CHECK(world.streams() == 3);
  CHECK(world.refusals() == 2);
  world.run_until_players_finish();
  const SimPlayer& next = world.play("film");
  world.run_until_players_finish();
  CHECK(next.record().segments == 30);
}

}  // namespace
}  // namespace nadcast::test
