#include "striping/schedule/ledger.hpp"

#include <doctest/doctest.h>

#include <random>

#include "tests/support/settings.hpp"

namespace nadcast {
namespace {

constexpr DeviceSpeed kByteAMillisecond{0us, 1000};

Config with_cache(uint64_t bytes, CacheCharge charge = CacheCharge::kExact) {
  return configured("contingency=0 disk_cache_mb={} cache_charge={}",
                    static_cast<double>(bytes) / kMiB,
                    charge == CacheCharge::kExact ? "exact" : "rounded");
}

std::vector<uint64_t> cache_by_round(const Ledger& ledger) {
  std::vector<uint64_t> bytes(4);
  for (Round round = 0; round < 4; ++round) bytes[round] = ledger.cache_booked_in(round);
  return bytes;
}

TEST_CASE("a slot takes newcomers up to the contingency, and returning viewers up to the round") {
  Ledger ledger(configured("contingency=0.2"), kByteAMillisecond);
  const Booking booking{{8, 3}, 100};
  for (int stream = 1; stream <= 5; ++stream) {
    CHECK(ledger.fits(booking, false) == (stream <= 4));
    CHECK(ledger.outlook(booking).room == 5 - stream);
    CHECK(ledger.fits(booking, true));
    ledger.book(booking);
  }
  CHECK_FALSE(ledger.fits(booking, true));
  CHECK(ledger.fits({{8, 4}, 100}, false));
  CHECK(ledger.time_booked_in(8 * 1000 + 3) == 500ms);

  ledger.release(booking);
  CHECK(ledger.fits(booking, true));
}

TEST_CASE("headroom is booked beside a stream's reads, and a follower keeps it") {
  Ledger ledger(configured("contingency=0"), kByteAMillisecond);
  const Booking reader{.slot = {8, 3}, .unit_bytes = 100, .headroom = 500};
  Booking follower = reader;
  follower.reads = false;
  CHECK(ledger.outlook(reader).room == 3);

  ledger.book(reader);
  ledger.book(follower);
  CHECK(ledger.time_booked_in(3) == 200ms);
  CHECK(ledger.reads_booked_in(3) == 100ms);

  ledger.book(Rebooking{follower, reader}.gain());
  CHECK(ledger.time_booked_in(3) == 300ms);
  CHECK(ledger.reads_booked_in(3) == 200ms);
}

TEST_CASE("disk_streams counts streams, whatever they cost") {
  const Ledger ledger(configured("disk_streams=7"), kByteAMillisecond);
  CHECK(ledger.outlook({{8, 0}, 1}).room == 7);
  CHECK(ledger.outlook({{8, 0}, 1'000'000}).room == 7);
}

TEST_CASE("newcomers cannot take the room that a viewer left by seeking into the contingency") {
  Ledger ledger(configured("contingency=0.2"), kByteAMillisecond);
  for (uint32_t stream = 0; stream < 8; ++stream) ledger.book({{2, stream < 3 ? 0U : 1U}, 100});
  CHECK(ledger.time_booked_in(0) == 300ms);
  CHECK_FALSE(ledger.fits({{2, 0}, 100}, false));
}

TEST_CASE("an interval is charged from its leader's round to its follower's, lap over lap") {
  using Bytes = std::vector<uint64_t>;
  const auto charged = [](uint32_t lag, CacheCharge charge) {
    Ledger ledger(with_cache(100, charge), kByteAMillisecond);
    ledger.book({{4, 0}, 10, false, lag});
    return cache_by_round(ledger);
  };
  CHECK(charged(1, CacheCharge::kExact) == Bytes{10, 0, 0, 10});
  CHECK(charged(1, CacheCharge::kRounded) == Bytes{10, 0, 0, 10});
  CHECK(charged(3, CacheCharge::kExact) == Bytes{10, 10, 10, 10});
  CHECK(charged(5, CacheCharge::kExact) == Bytes{20, 10, 10, 20});
  CHECK(charged(5, CacheCharge::kRounded) == Bytes{20, 20, 20, 20});
}

TEST_CASE("a larger unit in the same slot is charged for what it adds") {
  Ledger ledger(with_cache(0), kByteAMillisecond);
  const Booking small{{4, 1}, 100};
  ledger.book(small);
  ledger.book({{4, 1}, 300});
  CHECK_FALSE(ledger.fits(std::array{Rebooking{small, {{4, 1}, 201}}}, false));
  const Rebooking larger{small, {{4, 1}, 200}};
  REQUIRE(ledger.fits(std::array{larger}, false));
  ledger.book(larger.gain());
  ledger.release(larger.loss());
  CHECK(ledger.time_booked_in(1) == 500ms);
}

TEST_CASE("a victimization fits only if the victim gets a slot and leaves enough cache") {
  Ledger ledger(with_cache(200), kByteAMillisecond);
  const Booking victim{{4, 1}, 200, false, 3};
  ledger.book(victim);
  const Rebooking to_disk{victim, {{4, 1}, 200}};
  const Rebooking newcomer{std::nullopt, {{4, 2}, 200, true, 1}};
  CHECK_FALSE(ledger.fits(std::array{newcomer}, false));
  CHECK(ledger.fits(std::array{to_disk, newcomer}, false));

  ledger.book({{4, 1}, 301});
  CHECK_FALSE(ledger.fits(std::array{to_disk, newcomer}, false));
  CHECK(cache_by_round(ledger) == std::vector<uint64_t>(4, 200));
  CHECK(ledger.time_booked_in(2) == 0ms);
}

TEST_CASE("no round is ever overbooked, whatever the mix of rings") {
  constexpr uint64_t kCacheBytes = 1500;
  std::mt19937 random(7);
  const auto below = [&](uint32_t limit) { return static_cast<uint32_t>(random() % limit); };
  Ledger ledger(with_cache(kCacheBytes), kByteAMillisecond);
  std::map<uint32_t, Booking> booked;
  Duration fullest{};
  uint64_t most_cached = 0;
  for (int step = 0; step < 2000; ++step) {
    const uint32_t stream = below(150);
    if (const auto ended = booked.extract(stream)) ledger.release(ended.mapped());
    const uint32_t period = std::array{4U, 6U, 7U, 8U}[below(4)];
    const Booking booking{
        {period, below(period)}, 1 + below(90), below(5) > 0, below(2) * below(20)};
    if (ledger.fits(booking, true)) ledger.book(booked[stream] = booking);

    constexpr Round kCommonPeriod = 168;
    for (Round round = 0; round < kCommonPeriod; ++round) {
      Duration time{};
      uint64_t cached = 0;
      for (const auto& [id, held] : booked) {
        const auto is_due = [&](Round at) { return at % held.slot.period == held.slot.phase; };
        time += held.reads && is_due(round) ? held.unit_bytes * 1ms : 0ms;
        for (Round due = round; held.lag > 0 && due <= round + held.lag; ++due)
          cached += is_due(due) ? held.unit_bytes : 0;
      }
      REQUIRE(time == ledger.time_booked_in(round));
      REQUIRE(cached == ledger.cache_booked_in(round));
      fullest = std::max(fullest, time);
      most_cached = std::max(most_cached, cached);
    }
  }
  CHECK(fullest <= 500ms);
  CHECK(fullest > 490ms);
  CHECK(most_cached <= kCacheBytes);
  CHECK(most_cached > kCacheBytes - 50);
}

TEST_CASE("a disk reads a stream's units in its slot, and a jump of whole laps keeps that slot") {
  const StreamOrder order{{.schedule = {StreamId{1}, 10, 1003}, .end_unit = 30, .ring_size = 8}, 5};
  std::vector<Unit> units;
  for (Round round = 990; round < 1050; ++round) {
    if (!order.unit_due(round)) continue;
    units.push_back(*order.unit_due(round));
    CHECK(round % 8 == order.booking().slot.phase);
  }
  CHECK(units == std::vector<Unit>{13, 21, 29});
  CHECK(Schedule{StreamId{1}, 10 + 2 + 16, 1003 + 2}.slot_on(5, 8) == order.booking().slot);
}

}  // namespace
}  // namespace nadcast
