#include "lab/planner.hpp"

#include <fmt/core.h>

#include "striping/drives/drive_model.hpp"
#include "tests/lab/simulate.hpp"
#include "tests/support/settings.hpp"
#include "tests/support/shell.hpp"

namespace nadcast::test {
namespace {

Needs on_atlas3(uint32_t viewers, uint32_t titles, Duration length, Duration start_up) {
  const DriveModel& drive = *find_drive_model("atlas3").value();
  return {.base = configured("device=atlas3"),
          .drive_speed = drive.speed(),
          .drive_bytes = drive.capacity_bytes,
          .titles = titles,
          .title_length = length,
          .bit_rate = 3e6,
          .viewers = viewers,
          .start_up = start_up};
}

// All the viewers come within a second, and none shares a stream.
Json try_out(const Needs& needs, const Sizing& sizing, bool with_video) {
  const ScratchDir folder;
  const Json scenario{
      {"cluster",
       {{"clusters", sizing.clusters},
        {"disks", sizing.clusters * sizing.disks},
        {"network_nodes", sizing.clusters * sizing.network_nodes},
        {"device", "atlas3"},
        {"deliveries", with_video},
        {"disk_cache_mb", 0},
        {"batching", false}}},
      {"titles",
       {{"count", needs.titles}, {"duration_s", seconds(needs.title_length)}, {"announced", true}}},
      {"workload",
       {{"kind", "flash_crowd"},
        {"viewers", needs.viewers},
        {"at_s", 0},
        {"over_s", 1},
        {"theta", 0}}},
      {"duration_s", 40}};
  write_file(folder / "planned.json", scenario.dump());
  return simulate(folder / "planned.json", {});
}

TEST_CASE("the planned clusters admit the viewers in time, and smaller ones do not") {
  const Needs needs = on_atlas3(1000, 100, 20min, 15s);
  Sizing sizing = size_server(needs).value();
  REQUIRE(sizing.clusters > 1);
  const Json seen = try_out(needs, sizing, false);
  CHECK(seen["served"] == needs.viewers);
  CHECK(number(seen["longest_wait_s"]) <= seconds(sizing.longest_wait) + 1);

  sizing.disks -= 2;
  CHECK(try_out(needs, sizing, false)["served"] < needs.viewers);
}

TEST_CASE("with video, a picture comes within the limit and nobody stalls") {
  const Needs needs = on_atlas3(40, 2, 60s, 10s);
  const Sizing sizing = size_server(needs).value();
  const Json seen = try_out(needs, sizing, true);
  CHECK(seen["served"] == needs.viewers);
  CHECK(seen["stalls"] == 0);
  CHECK(number(seen["start_up_s"]["max"]) <= seconds(sizing.start_up));
}

TEST_CASE("a shorter start-up takes more clusters, and a larger catalog more disks") {
  const Sizing usual = size_server(on_atlas3(1000, 100, 20min, 30s)).value();
  CHECK(size_server(on_atlas3(1000, 100, 20min, 12s))->clusters > usual.clusters);
  const Sizing library = size_server(on_atlas3(1000, 3000, 90min, 30s)).value();
  CHECK(library.clusters * library.disks > 3000 * 2.025 * 1.5 / 9.1);
}

TEST_CASE("recordings take disks, and zoning saves some") {
  Needs needs = on_atlas3(1000, 10, 20min, 60s);
  const auto disks = [&](bool zoning) {
    needs.base.zoning = zoning;
    needs.take_drive(*find_drive_model("st39102lw").value());
    const Sizing sizing = size_server(needs).value();
    CHECK(sizing.cycle.value() < needs.base.round());
    return sizing.clusters * sizing.disks;
  };
  const uint32_t for_viewers = disks(false);
  CHECK(disks(true) < for_viewers);
  needs.recordings = 200;
  CHECK(disks(false) > for_viewers * 6 / 5);
}

TEST_CASE("what cannot be had is refused with the cause") {
  CHECK(contains(size_server(on_atlas3(10, 1, 1min, 1s)).error().reason, "to start a viewer"));
  Needs needs = on_atlas3(10, 1, 1min, 1min);
  needs.bit_rate = 1e8;
  CHECK(contains(size_server(needs).error().reason, "cannot carry one stream"));
}

}  // namespace
}  // namespace nadcast::test
