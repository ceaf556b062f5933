// Sarhan and Das's figures, drawn from made-up runs.
#include <doctest/doctest.h>
#include <fmt/core.h>

#include <algorithm>
#include <atomic>

#include "lab/reproduce/reproduction.hpp"
#include "tests/support/shell.hpp"

namespace nadcast::reproduce {
namespace {

using test::contains;

// A server on which a cache brings `gain` in viewers, a third of it through cached streams.
Report reproduce_with(double gain, const std::vector<std::string>& figures,
                      const test::ScratchDir& folder, std::atomic<size_t>* runs = nullptr) {
  const auto runner = [=](const Point& point) {
    if (runs) ++*runs;
    const double disks = std::stod(point.settings.at("disks"));
    const double more = point.settings.at("cache_mb") == "0" ? 0 : gain;
    return fmt::format(
        R"({{"concurrent_viewers": {}, "streams": {}, "cached_streams": {}, "mean_wait_s": 100,
             "defection": 0.1, "interval_95": {{"concurrent_viewers": 1}}}})",
        16 * disks * (1 + more), 10 * disks * (1 + more / 3), 10 * disks * more / 3);
  };
  return reproduce(find_paper("sarhan-das", figures), {.hours = 0.1, .warmup_hours = 0.1},
                   {runner, "test", 2, [](const Progress&) {}}, folder.path());
}

TEST_CASE("every figure is drawn and written, from points that each run once") {
  const test::ScratchDir folder;
  std::atomic<size_t> runs = 0;
  const Report report = reproduce_with(0.12, {}, folder, &runs);
  CHECK(runs == points_of(find_paper("sarhan-das"), {}).size());
  REQUIRE(report.figures.size() == 16);
  const std::string html = test::read_file(folder / kReportFile);
  for (const Figure& figure : report.figures) {
    CAPTURE(figure.id);
    CHECK(figure.claims.empty() != figure.numbered());
    CHECK(contains(html, "<section id=\"figure-" + figure.id + '"'));
  }
  CHECK_FALSE(contains(html, "no value"));
  CHECK(contains(test::read_file(folder / "figure-6.csv"),
                 R"(1,"Caching off","Disks",120,"Concurrent viewers",1920,1)"));
  CHECK(contains(test::read_file(folder / "beyond.csv"), "4 partitions"));
  CHECK(contains(test::read_file(folder / "points.csv"), "--set mos=mos2"));
  CHECK(contains(test::read_file(folder / "claims.csv"),
                 R"("5","Defection at 30 MB","about 10%",10,,"%",)"));
}

TEST_CASE("verdicts follow the results") {
  const auto verdicts = [](double gain) {
    const Report report = reproduce_with(gain, {"6"}, {});
    return std::pair(report.figures.at(0).claims[0].verdict, report.figures[0].claims[1].verdict);
  };
  CHECK(verdicts(0.12) == std::pair(Verdict::kConsistent, Verdict::kDisagrees));
  CHECK(verdicts(0.17) == std::pair(Verdict::kDisagrees, Verdict::kConsistent));
}

TEST_CASE("the gain divides into cached streams and larger batches") {
  const Report report = reproduce_with(0.12, {"7"}, {});
  const auto part = [&](const char* name) {
    return std::ranges::find(report.figures.at(0).plots[0].series, name, &Series::name)->samples[0];
  };
  CHECK(part("Caching").y.value == doctest::Approx(4));
  CHECK(part("Batching").y.value == doctest::Approx(8));
}

TEST_CASE("figures share their points, and all have the same seed") {
  const auto count = [](const std::vector<std::string>& figures) {
    return points_of(find_paper("sarhan-das", figures), {}).size();
  };
  CHECK(count({"4", "6", "9"}) == count({"4"}));
  CHECK(count({"6", "7", "19"}) == count({"6"}) + 4);
  for (const Point& point : points_of(find_paper("sarhan-das", {"10", "14"}), {.seed = 7})) {
    CHECK(point.seed == 7);
    // Caching off must keep the RCR that the scenario gives it.
    if (point.settings.at("cache_mb") == "0")
      CHECK_FALSE(point.settings.contains("request_check_ratio"));
  }
}

TEST_CASE("a paper or a figure that there is not is refused with the choices") {
  CHECK_THROWS_WITH_AS(find_paper("sarhan"), doctest::Contains("choose from: sarhan-das"),
                       std::invalid_argument);
  CHECK_THROWS_WITH_AS(find_paper("sarhan-das", {"5", "17"}),
                       doctest::Contains("no figure \"17\" to reproduce; choose from: 4, 5,"),
                       std::invalid_argument);
}

}  // namespace
}  // namespace nadcast::reproduce
