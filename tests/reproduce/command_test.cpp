// The real program, on runs that are too short to mean anything.
#include <doctest/doctest.h>
#include <fmt/core.h>

#include "lab/reproduce/child_process.hpp"
#include "lab/reproduce/sarhan_das/server.hpp"
#include "tests/support/shell.hpp"

namespace nadcast::test {
namespace {

constexpr const char* kProgram = NADCAST_BIN_DIR "/nadcast";

Outcome call(const ScratchDir& dir, std::string_view arguments) {
  return run(fmt::format("cd {} && {} lab reproduce {}", quote(dir.path().string()),
                         quote(kProgram), arguments));
}

TEST_CASE("the scenario takes every setting that the figures vary, and gives what they measure") {
  using namespace reproduce;
  const sarhan_das::Server server{.disks = 12,
                                  .videos = 8,
                                  .theta = 0.5,
                                  .max_wait_s = 60,
                                  .disk_streams = 15,
                                  .victimization_ratio = 0.99,
                                  .request_check_ratio = 1,
                                  .delay_service_ratio = 0,
                                  .mos = "mos2",
                                  .first_disk = "hash",
                                  .partitions = 2,
                                  .full_disk_ends_round = true};
  for (const sarhan_das::Server& each :
       {server, sarhan_das::Server{.disks = 12, .videos = 8, .policy = "default"}}) {
    const Point point = each.point({.hours = 0.2, .warmup_hours = 0});
    const Measures measures = parse_measures(output_of_child(kProgram, point.arguments()));
    CHECK(measures.at("streams").value > 0);
    for (const char* key : {"concurrent_viewers", "mean_wait_s", "defection", "cached_streams"})
      CHECK_MESSAGE(measures.at(key).known(), key);
    CHECK(measures.at("concurrent_viewers").half_width > 0);
  }
}

TEST_CASE("the command writes the chosen figure, and says where") {
  const ScratchDir dir;
  const Outcome outcome = call(dir, "sarhan-das --figures 18 --hours 0.1 --warmup-hours 4.5");
  REQUIRE_MESSAGE(outcome.status == 0, outcome.err);
  CHECK(contains(outcome.out, "sarhan-das-report/report.html"));
  CHECK(contains(read_file(dir / "sarhan-das-report/figure-18.csv"), R"("120 disks","Model+",)"));
  const std::string report = read_file(dir / "sarhan-das-report/report.html");
  CHECK(contains(report, "Figure 18."));
  CHECK_FALSE(contains(report, "Figure 19."));
}

TEST_CASE("a wrong call names its cause and writes nothing") {
  const ScratchDir dir;
  for (const auto& [arguments, cause] :
       {std::pair{"nobody", "choose from: sarhan-das"},
        {"sarhan-das --figures 5,17", "no figure \"17\""},
        {"sarhan-das --hours 0", "--hours must be from"},
        {"sarhan-das --hours nan", "--hours must be from"},
        {"sarhan-das --warmup-hours -1", "--warmup-hours must be from"},
        {"sarhan-das --jobs 0", "--jobs must be at least 1"}}) {
    const Outcome outcome = call(dir, arguments);
    CAPTURE(outcome.err);
    CHECK(outcome.status == 2);
    CHECK(contains(outcome.err, cause));
  }
  CHECK(is_empty(dir.path()));
}

TEST_CASE("a folder that cannot be made fails before any point runs") {
  const ScratchDir dir;
  write_file(dir / "taken", "");
  const Outcome outcome = call(dir, "sarhan-das --out taken");
  CHECK(outcome.status == 1);
  CHECK(outcome.err == "nadcast: cannot make the folder taken/points: Not a directory\n");
}

}  // namespace
}  // namespace nadcast::test
