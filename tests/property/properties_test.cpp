// What must hold of the code, the layout and the ledger, whatever RapidCheck draws.
#include <doctest/doctest.h>
#include <fmt/core.h>
#include <rapidcheck.h>

#include <numeric>
#include <random>
#include <set>

#include "striping/dispersal.hpp"
#include "striping/layout.hpp"
#include "striping/schedule/ledger.hpp"
#include "tests/support/settings.hpp"

namespace nadcast {
namespace {

template <class Property>
bool holds(Property property) {
  ::setenv("RC_PARAMS", "seed=1 max_success=500", /*overwrite=*/0);
  return rc::check(property);
}

// Both ends are included. RapidCheck would otherwise keep early cases near `least`.
uint32_t draw(uint32_t least, uint32_t most) {
  return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange(least, most + 1));
}

TEST_CASE("any M of a stripe's M + R shards rebuild it") {
  CHECK(holds([] {
    const uint32_t data = draw(1, 20);
    const uint32_t parity = draw(0, 8);
    std::string stripe(draw(1, 5000), '\0');
    std::ranges::generate(stripe, std::minstd_rand(draw(1, 1'000'000)));

    const Dispersal code(data, parity);
    std::vector<Bytes> shards = code.encode(Bytes::copy_of(stripe).span());
    RC_ASSERT(shards.size() == data + parity);
    std::vector<uint32_t> left(shards.size());
    std::iota(left.begin(), left.end(), 0);
    while (left.size() > data) {
      const auto lost = left.begin() + draw(0, count_of(left) - 1);
      shards[*lost] = {};
      left.erase(lost);
    }
    code.rebuild(shards);

    std::string rebuilt;
    for (uint32_t i = 0; i < data; ++i) rebuilt += shards[i].text();
    stripe.resize(shard_size(stripe.size(), data) * data);
    RC_ASSERT(rebuilt == stripe);
  }));
}

// NADs with names that run on and names that do not, and storage nodes.
Layout draw_layout() {
  const uint32_t data = draw(1, 6);
  const uint32_t parity = draw(0, 3);
  std::vector<RingMember> disks;
  bool only_nads = true;
  for (uint32_t node = draw(0, 98), nodes = draw(1, 14); nodes > 0; --nodes, node += draw(1, 2)) {
    const std::string name = fmt::format("n{}", node);
    const uint32_t hosted = draw(0, 3) == 0 ? draw(1, 4) : 0;
    if (hosted == 0) disks.push_back({name, name});
    for (uint32_t i = 0; i < hosted; ++i) disks.push_back({fmt::format("{}-{}", name, i), name});
    only_nads &= hosted <= 1;
  }
  const Result<Layout> layout = Layout::plan(disks, draw(0, 1000), data, parity);
  if (only_nads) RC_ASSERT(layout.has_value() == (disks.size() >= data + parity));
  RC_PRE(layout.has_value());
  RC_ASSERT(std::ranges::is_permutation(layout->ring(), disks));
  return *layout;
}

TEST_CASE("a stripe's shards lie on distinct disks, and at most R on a node") {
  CHECK(holds([] {
    const Layout layout = draw_layout();
    const uint32_t first = draw(0, 100'000'000);
    for (uint32_t stripe = first; stripe < first + layout.size() * layout.size(); ++stripe) {
      const std::vector<uint32_t> positions = layout.positions(stripe);
      RC_ASSERT(positions.size() == layout.shards());
      RC_ASSERT(std::set(positions.begin(), positions.end()).size() == positions.size());
      std::map<std::string, uint32_t> on_node;
      for (const uint32_t position : positions) {
        const uint32_t held = ++on_node[layout.ring().at(position).node];
        RC_ASSERT(layout.parity_shards() == 0U || held <= layout.parity_shards());
      }
      for (uint32_t i = 0; i < layout.data_shards(); ++i) {
        const Unit unit = stripe * layout.data_shards() + i;
        RC_ASSERT(layout.lowest_unit_at(positions[i]) == unit % layout.size());
      }
    }
  }));
}

TEST_CASE("the headroom covers the parity that any R lost disks send to another") {
  CHECK(holds([] {
    const Layout layout = draw_layout();
    const uint32_t data = layout.data_shards();
    const uint32_t parity = layout.parity_shards();
    // Without the scatter, so many stripes have each place of the parity equally often.
    const Layout even = layout.without_scatter();
    std::set<uint32_t> lost;
    while (lost.size() < parity) lost.insert(draw(0, layout.size() - 1));

    // At worst, each parity shard of a stripe that has lost a unit is read.
    std::vector<uint64_t> stand_ins(layout.size());
    const uint32_t stripes = layout.size() * (layout.size() - data);
    for (uint32_t stripe = 0; stripe < stripes; ++stripe) {
      const std::vector<uint32_t> positions = even.positions(stripe);
      const auto is_lost = [&](uint32_t position) { return lost.contains(position); };
      if (std::none_of(positions.begin(), positions.begin() + data, is_lost)) continue;
      for (uint32_t i = data; i < layout.shards(); ++i) ++stand_ins[positions[i]];
    }
    const uint64_t own_units = uint64_t{stripes} * data / layout.size();
    RC_ASSERT(1000 * std::ranges::max(stand_ins) <= layout.headroom() * own_units);
  }));
}

TEST_CASE("a title is readable just if each of its stripes has lost at most R shards") {
  CHECK(holds([] {
    const Layout layout = draw_layout();
    std::set<uint32_t> lost;
    for (uint32_t i = draw(0, 5); i > 0; --i) lost.insert(draw(0, layout.size() - 1));
    const uint32_t stripes = draw(1, 300);
    bool is_readable = true;
    for (uint32_t stripe = 0; stripe < stripes; ++stripe) {
      const auto is_lost = [&](uint32_t position) { return lost.contains(position); };
      is_readable &=
          std::ranges::count_if(layout.positions(stripe), is_lost) <= layout.parity_shards();
    }
    RC_ASSERT(layout.is_readable_without({lost.begin(), lost.end()}, stripes) == is_readable);
  }));
}

TEST_CASE("a layout comes back from its wire form unchanged") {
  CHECK(holds([] {
    const Layout layout = draw_layout();
    capnp::MallocMessageBuilder builder;
    layout.write_to(builder.initRoot<wire::Layout>());
    const Result<Layout> read = Layout::from(*Record<wire::Layout>::decode(encode(builder)));
    RC_ASSERT(read.has_value());
    RC_ASSERT(std::ranges::equal(read->ring(), layout.ring()));
    RC_ASSERT(read->data_shards() == layout.data_shards());
    const uint32_t stripe = draw(0, 1'000'000);
    RC_ASSERT(read->positions(stripe) == layout.positions(stripe));
  }));
}

constexpr uint32_t kLongestLap = 6;
constexpr Round kRounds = 60;  // After which all laps up to the longest repeat together.
constexpr DeviceSpeed kSpeed{10ms, 4'000'000};

// A ledger, and beside it the bookings themselves, added up round by round.
struct Books {
  Config config = configured("contingency={} disk_cache_mb={}", draw(0, 3) / 10.0,
                             static_cast<double>(draw(0, 8)));
  Ledger ledger{config, kSpeed};
  std::vector<Booking> held;
  uint32_t only_lap = draw(0, 1) == 0 ? 0 : draw(1, kLongestLap);  // 0 for laps of any length.

  Booking draw_booking() const {
    const uint32_t lap = only_lap > 0 ? only_lap : draw(1, kLongestLap);
    return {.slot = {lap, draw(0, lap - 1)},
            .unit_bytes = draw(1, 600'000),
            .reads = draw(0, 3) > 0,
            .lag = draw(0, 1) == 0 ? 0 : draw(1, 14)};
  }

  int64_t time_in(Round round) const {
    Duration sum{};
    for (const Booking& booking : held) {
      if (booking.reads && round % booking.slot.period == booking.slot.phase)
        sum += kSpeed.time_to_read(booking.unit_bytes);
    }
    return sum.count();
  }

  // A unit is in memory in its slot, and in the `lag` rounds before.
  uint64_t cache_in(Round round) const {
    uint64_t sum = 0;
    for (const Booking& booking : held) {
      for (Round due = round; booking.lag > 0 && due <= round + booking.lag; ++due)
        sum += due % booking.slot.period == booking.slot.phase ? booking.unit_bytes : 0;
    }
    return sum;
  }

  bool is_within(Duration time) const {
    for (Round round = 0; round < kRounds; ++round) {
      if (time_in(round) > time.count() || cache_in(round) > config.disk_cache_bytes())
        return false;
    }
    return true;
  }

  void check_totals() const {
    for (Round round = 0; round < kRounds; ++round) {
      RC_ASSERT(ledger.time_booked_in(round).count() == time_in(round));
      RC_ASSERT(ledger.cache_booked_in(round) == cache_in(round));
    }
  }

  void offer(bool use_contingency) {
    const Booking booking = draw_booking();
    const bool fits = ledger.fits(booking, use_contingency);
    held.push_back(booking);
    // Among laps of several lengths the ledger may be cautious. With one, it wastes nothing.
    if (only_lap > 0 && use_contingency) RC_ASSERT(fits == is_within(config.round()));
    fits ? ledger.book(booking) : held.pop_back();
  }

  void release_one() {
    const auto booking = held.begin() + draw(0, count_of(held) - 1);
    ledger.release(*booking);
    held.erase(booking);
  }

  // In the same slot or another, as when a follower goes back to disk or a viewer seeks.
  void rebook_one(bool use_contingency) {
    Booking& booking = held[draw(0, count_of(held) - 1)];
    Rebooking change{booking, draw_booking()};
    if (draw(0, 1) == 0) change.after.slot = booking.slot;
    if (draw(0, 1) == 0) change.after.unit_bytes = booking.unit_bytes;
    if (!ledger.fits(std::span(&change, 1), use_contingency)) return;
    ledger.book(change.gain());
    ledger.release(change.loss());
    booking = change.after;
  }
};

TEST_CASE("a ledger is never over its limits in any round, and releasing all empties it") {
  CHECK(holds([] {
    Books books;
    const bool use_contingency = draw(0, 1) == 1;
    const Duration limit = std::chrono::round<Duration>(
        books.config.round() * (use_contingency ? 1 : 1 - books.config.contingency));
    for (uint32_t steps = draw(1, 80); steps > 0; --steps) {
      const uint32_t step = books.held.empty() ? 2 : draw(0, 6);
      if (step == 0) books.release_one();
      if (step == 1) books.rebook_one(use_contingency);
      if (step >= 2) books.offer(use_contingency);
      RC_ASSERT(books.is_within(limit));
    }
    books.check_totals();
    while (!books.held.empty()) books.release_one();
    books.check_totals();
    Booking next = books.draw_booking();
    next.reads = true;
    RC_ASSERT(books.ledger.outlook(next).room == Ledger(books.config, kSpeed).outlook(next).room);
  }));
}

}  // namespace
}  // namespace nadcast
