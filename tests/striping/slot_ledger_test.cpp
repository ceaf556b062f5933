#include "striping/slot_ledger.hpp"

#include <doctest/doctest.h>

#include <random>

namespace nadcast {
namespace {

TEST_CASE("a slot takes newcomers up to the contingency, and returning viewers up to the round") {
  SlotLedger ledger(500ms, 0.2);
  const Booking booking{{8, 3}, 100ms};
  for (uint64_t stream = 1; stream <= 5; ++stream) {
    CHECK(ledger.fits(booking, false) == (stream <= 4));
    CHECK(ledger.fits(booking, true));
    ledger.book(StreamId{stream}, booking);
  }
  CHECK_FALSE(ledger.fits(booking, true));
  CHECK(ledger.fits({{8, 4}, 100ms}, false));
  CHECK(ledger.booked_in(8 * 1000 + 3) == 500ms);

  ledger.release(StreamId{1});
  CHECK(ledger.fits(booking, true));
}

TEST_CASE("newcomers cannot take the room that a viewer left by seeking into the contingency") {
  SlotLedger ledger(500ms, 0.2);
  for (uint32_t stream = 0; stream < 8; ++stream)
    ledger.book(StreamId{stream}, {{2, stream % 2}, 100ms});
  ledger.book(StreamId{0}, {{2, 1}, 100ms});
  CHECK(ledger.booked_in(0) == 300ms);
  CHECK_FALSE(ledger.fits({{2, 0}, 100ms}, false));
}

TEST_CASE("no round is ever overbooked, whatever the mix of rings") {
  std::mt19937 random(7);
  SlotLedger ledger(500ms, 0);
  std::map<StreamId, Booking> booked;
  Duration fullest{};
  for (int step = 0; step < 3000; ++step) {
    const StreamId stream{random() % 150};
    ledger.release(stream);
    booked.erase(stream);
    const uint32_t period = std::array{4U, 6U, 7U, 8U}[random() % 4];
    const Booking booking{{period, static_cast<uint32_t>(random() % period)},
                          1ms * (1 + random() % 90)};
    if (ledger.fits(booking, true)) ledger.book(stream, booked[stream] = booking);

    constexpr Round kCommonPeriod = 168;
    for (Round round = 0; round < kCommonPeriod; ++round) {
      Duration sum{};
      for (const auto& [id, held] : booked)
        sum += round % held.slot.period == held.slot.phase ? held.cost : 0us;
      REQUIRE(sum == ledger.booked_in(round));
      fullest = std::max(fullest, sum);
    }
  }
  CHECK(fullest <= 500ms);
  CHECK(fullest > 490ms);
}

TEST_CASE("a disk reads a stream's units in its slot, and a jump of whole laps keeps that slot") {
  const StreamOrder order{
      .schedule = {StreamId{1}, 10, 1003}, .end_unit = 30, .ring_size = 8, .lowest_unit = 5};
  std::vector<Unit> units;
  for (Round round = 990; round < 1050; ++round) {
    if (!order.unit_due(round)) continue;
    units.push_back(*order.unit_due(round));
    CHECK(round % 8 == order.slot().phase);
  }
  CHECK(units == std::vector<Unit>{13, 21, 29});
  CHECK(Schedule{StreamId{1}, 10 + 2 + 16, 1003 + 2}.slot_on(5, 8) == order.slot());
}

}  // namespace
}  // namespace nadcast
