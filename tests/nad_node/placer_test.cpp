// Where shards go on a drive with a geometry, and the order in which step-sweep comes to them.
#include "nad_node/placer.hpp"

#include <doctest/doctest.h>

#include "actors/sim/memory_device.hpp"
#include "nad_node/io_queue.hpp"
#include "nad_node/store_format.hpp"
#include "tests/support/settings.hpp"

namespace nadcast {
namespace {

struct Platter {
  explicit Platter(const Config& config, std::vector<Extent> slow_regions = {})
      : drive(*find_drive_model("st39102lw").value()),
        placer(config, &drive, drive.capacity_bytes) {
    drive.slow_regions = std::move(slow_regions);
  }

  uint64_t place(uint64_t title, uint8_t level, bool is_recorded = false) {
    return placer.place(free, {{TitleId{title}, level, stripes++}, false, is_recorded}, kMiB)
        .value()
        .offset;
  }

  DriveModel drive;
  MemoryDevice device{drive.capacity_bytes};
  OpenIndex index = open_store(device, "disk");
  FreeSpace free{index, drive.capacity_bytes};
  Placer placer;
  uint32_t stripes = 0;
};

TEST_CASE("zoning puts a level further in the lower its bit rate") {
  Platter platter(configured("zoning=true spread=true tree=ptbt"));
  const uint64_t half = platter.drive.capacity_bytes / 2;
  for (int stripe = 0; stripe < 100; ++stripe) {
    CHECK(platter.place(1, 1) < half);
    const uint64_t keys = platter.place(1, 3);
    CHECK(keys > half - kMiB);
    CHECK(keys < half * 3 / 2);
    CHECK(platter.place(1, 5) > half * 3 / 2 - 2 * kMiB);
  }
}

TEST_CASE("recordings take cylinders side by side, and move on together whatever their rates") {
  Platter platter(configured("cylinder_group=10"));
  int64_t fast = 0;
  for (int cycle = 0; cycle < 100; ++cycle) {
    for (int shard = 0; shard < 3; ++shard)
      fast = platter.drive.cylinder_of(platter.place(1, 1, true));
    CHECK(std::abs(platter.drive.cylinder_of(platter.place(2, 1, true)) - fast) < 20);
  }
  CHECK(fast > 300);
}

TEST_CASE("nothing is placed in a slow region") {
  Platter platter({}, {{5 * kMiB, 20 * kMiB}});
  for (int stripe = 0; stripe < 10; ++stripe) {
    const uint64_t offset = platter.place(1, 1);
    CHECK((offset <= 4 * kMiB || offset >= 25 * kMiB));
  }
}

TEST_CASE("step-sweep goes zone by zone, writes first, and lets new work into its reserved slot") {
  const Config config = configured("zoning=true disk_order=step-sweep");
  const Platter platter(config);
  const uint64_t inner = platter.drive.capacity_bytes - kMiB;
  IoQueue queue(disk_settings(config), &platter.placer.zones());
  const ClusterTime deadline(500ms);
  const auto push = [&](uint64_t reader, uint64_t offset, bool is_write) {
    queue.push({.deadline = deadline,
                .offset = offset,
                .cost = 50ms,
                .tag = {reader},
                .io_class = IoClass::kGuaranteed,
                .is_write = is_write});
  };
  push(0, inner, true);
  push(2, 100, false);
  push(1, 900, false);
  push(0, 700, true);
  push(0, 300, true);
  const auto next = [&] { return queue.pop(ClusterTime(), 0us).value().offset; };
  CHECK(next() == 300);
  // The slot is a tenth of the round.
  for (const uint64_t offset : {11, 12}) queue.push({.offset = offset, .cost = 30ms});
  for (const uint64_t offset : {uint64_t{11}, uint64_t{700}, uint64_t{900}, uint64_t{100}, inner})
    CHECK(next() == offset);
}

}  // namespace
}  // namespace nadcast
