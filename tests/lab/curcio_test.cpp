// The scenario, at a size that runs in seconds.
#include <numeric>

#include "lab/scenario/frames.hpp"
#include "tests/lab/simulate.hpp"

namespace nadcast::test {
namespace {

Json run(const std::string& technique, const std::string& more = "warmup_hours=0.02") {
  return simulate("curcio", {"technique=" + technique, "disks=16", "users=100", "file_rate=1",
                             "hours=0.15", more});
}

TEST_CASE("frames have the title's bit rate, and the GOP's I frames are the largest") {
  const std::vector<uint32_t> frames = draw_frame_bytes(1.5e6, 33'333us, 11 * 200UL, 1);
  CHECK(std::reduce(frames.begin(), frames.end(), 0.0) * 8 / (2200 / 30.0) ==
        doctest::Approx(1.5e6).epsilon(0.05));
  std::array<double, 11> by_place{};
  for (size_t frame = 0; frame < frames.size(); ++frame) by_place.at(frame % 11) += frames[frame];
  CHECK(by_place[0] > 2 * by_place[4]);
  CHECK(by_place[4] > 2 * by_place[5]);
}

TEST_CASE("asking the disks pays, and is counted as overhead") {
  const Json rot = run("rot");
  const Json wot = run("wot");
  CHECK(number(wot["anticipation_s"]) < number(rot["anticipation_s"]));
  CHECK(number(wot["file_response_s"]) < number(rot["file_response_s"]));
  CHECK(number(wot["control_share"]) > 2 * number(rot["control_share"]));
  CHECK(number(wot["disk_utilization"]) == doctest::Approx(0.7).epsilon(0.1));
  CHECK(number(wot["failed_files"]) + number(wot["wrong_files"]) == 0);
}

TEST_CASE("beside a full house, a bulk copy gets most of the slack") {
  const Json full = simulate("bulk-copy", {"variant=headroom", "duration_s=40", "titles.count=1",
                                           "titles.duration_s=90", "files.copy_mb=100"})["runs"][0];
  CHECK(full["stalls"] == 0);
  CHECK(number(full["utilization"]) > 0.85);
  CHECK(number(full["copy"]["slack_share"]) > 0.8);
}

TEST_CASE("the anticipation that a run reports is the least that will do") {
  const double least_ms = 1000 * number(run("mot")["anticipation_s"]);
  const auto on_time_with = [](double ms) {
    return number(run("mot", "anticipation_ms=" + std::to_string(ms))["on_time_share"]);
  };
  // At this size it varies by a quarter from run to run.
  CHECK(on_time_with(1.5 * least_ms) >= 0.99);
  CHECK(on_time_with(0.6 * least_ms) < 0.99);
}

}  // namespace
}  // namespace nadcast::test
