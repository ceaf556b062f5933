#include "striping/schedule/cycle_time.hpp"

#include <doctest/doctest.h>

#include "striping/drives/zoning.hpp"
#include "striping/schedule/ledger.hpp"
#include "striping/tree.hpp"
#include "tests/support/settings.hpp"

namespace nadcast {
namespace {

TEST_CASE("Example III.2: with each level in its zone, three requests take at most 120 ms") {
  const DriveModel drive{.capacity_bytes = 4000 * kMiB,
                         .cylinders = 4000,
                         .zones = {{2001 * kMiB, kMiB, 150'000'000 / 8},
                                   {3001 * kMiB, kMiB, 100'000'000 / 8},
                                   {4000 * kMiB, kMiB, 75'000'000 / 8}},
                         .heads = 1};
  DriveModel whole = drive;
  whole.complete_from_geometry();
  const auto worst_ms = [&](bool zoning) {
    const DeviceSpeed speed =
        placed_speed(configured("zoning={}", zoning), whole, whole.capacity_bytes);
    return 3 *
           std::max({Demand::of(6e6 / 8, 0, 0, false).time_on(speed),
                     Demand::of(0, 3e6 / 8, 0, false).time_on(speed)}) /
           1ms;
  };
  CHECK(worst_ms(true) == 120);
  CHECK(worst_ms(false) == 240);
}

TEST_CASE("the cycle time is what its streams' seeks and transfers add up to") {
  const DeviceSpeed speed{.access = 10ms,
                          .bytes_per_second = 10'000'000,
                          .write_access = 5ms,
                          .scan_bytes_per_second = 5'000'000,
                          .cycle_overhead = 20ms};
  const CycleLoad load{.recordings = 2,
                       .readers = 4,
                       .scan_share = 0.25,
                       .bytes_per_second = 1e6,
                       .tree_share = 0.5,
                       .scan_cost = 0.5};
  // Moving: 20 + 2 × 1.5 × 5 + 3.5 × 10 ms. Transferring: 5 / 10 + 1.5 / 5 of the cycle, and 0.1
  // reserved.
  CHECK(cycle_time(speed, load, 0.1) == 700ms);
  CHECK(buffer_bytes(load, 700ms) == doctest::Approx(2 * 0.7 * 5.5e6));
  CHECK_FALSE(cycle_time(speed, load, 0.21));
}

TEST_CASE("the ledger admits what equations 3 to 7 allow") {
  const DeviceSpeed speed{.access = 10ms, .bytes_per_second = 10'000'000, .cycle_overhead = 50ms};
  const auto capacity = [&](double buffer_mb) {
    return Ledger(configured("disk_buffer_mb={} round_ms=1000 contingency=0", buffer_mb), speed)
        .outlook({.unit_bytes = 500'000})
        .capacity;
  };
  const auto cycle_of = [&](int64_t viewers) {
    return cycle_time(speed, {.readers = static_cast<double>(viewers), .bytes_per_second = 500'000},
                      0);
  };
  CHECK(cycle_of(capacity(0)) <= 1s);
  CHECK(cycle_of(capacity(0) + 1) > 1s);
  CHECK(capacity(8) == 8);
}

TEST_CASE("height and density choose the tree's levels") {
  using Levels = std::vector<uint8_t>;
  CHECK(scan_levels_of(configured("tree=tbt tree_height=7"), {}, 0) == Levels{2, 3, 4, 5, 6, 7});
  CHECK(scan_levels_of(configured("tree_height=7 tree_density={}", 1 / 3.0), {}, 0) ==
        Levels{4, 7});
  CHECK(scan_levels_of(configured("tree_density=1"), Tree::kSeq, 0).empty());
}

}  // namespace
}  // namespace nadcast
