#include "lab/reproduce/points.hpp"

#include <doctest/doctest.h>

#include <atomic>
#include <latch>

#include "lab/reproduce/child_process.hpp"
#include "tests/support/shell.hpp"

namespace nadcast::reproduce {
namespace {

using doctest::Contains;

// The higher numbers cost more, and so run first.
std::vector<Point> numbered(int count) {
  std::vector<Point> points;
  for (int n = 1; n <= count; ++n)
    points.push_back({"toy", 1, {{"n", std::to_string(n)}}, static_cast<double>(n)});
  return points;
}

struct Toy {
  test::ScratchDir folder;
  std::atomic<int> runs = 0;
  std::string broken;
  Progress progress;
  Workers workers{.runner =
                      [this](const Point& point) {
                        ++runs;
                        const std::string& n = point.settings.at("n");
                        if (n == broken) throw std::runtime_error("out of luck");
                        return R"({"n": )" + n + "}";
                      },
                  .program = "first",
                  .on_progress = [this](const Progress& now) { progress = now; }};

  Results run(const std::vector<Point>& points) {
    runs = 0;
    return run_points(points, workers, folder.path());
  }
};

TEST_CASE("a run's numbers are read with their intervals") {
  const Measures measures =
      parse_measures(R"({"a": 2, "b": 3, "c": null, "name": "x", "interval_95": {"a": 0.5}})");
  CHECK(measures.size() == 3);
  CHECK(measures.at("a").half_width == 0.5);
  CHECK(measures.at("b").value == 3);
  CHECK_FALSE(measures.at("c").known());
  CHECK_THROWS_WITH(parse_measures("{\"a\":"), "it printed no JSON object");
}

TEST_CASE_FIXTURE(Toy, "a failure names its point, and the next run goes on from there") {
  broken = "2";
  CHECK_THROWS_WITH(run(numbered(4)),
                    Contains("`nadcast lab run toy --sim --json --seed 1 --set n=2` failed: out of "
                             "luck (2 of 4 points are kept"));
  CHECK(runs == 3);

  broken.clear();
  const Results results = run(numbered(4));
  CHECK(runs == 2);
  CHECK(progress.reused == 2);
  CHECK(progress.share == doctest::Approx(1));
  for (const Point& point : numbered(4))
    CHECK(results.at(point.command()).at("n").value == point.cost);
}

TEST_CASE_FIXTURE(Toy, "a kept point serves only the same program and seed, and only if whole") {
  std::vector<Point> points = numbered(1);
  run(points);
  SUBCASE("another program") {
    workers.program = "second";
  }
  SUBCASE("another seed") {
    points[0].seed = 2;
  }
  SUBCASE("a damaged file") {
    test::write_file(std::filesystem::directory_iterator(folder.path())->path(), "{\"n\"");
  }
  run(points);
  CHECK(runs == 1);
  run(points);
  CHECK(runs == 0);
}

TEST_CASE_FIXTURE(Toy, "as many points run at once as there are jobs") {
  std::latch all_running(3);
  workers.jobs = 3;
  workers.runner = [&](const Point&) {
    all_running.arrive_and_wait();
    return "{}";
  };
  CHECK(run(numbered(3)).size() == 3);
}

TEST_CASE("a child gives its output, or how it ended and its last words") {
  const auto shell = [](const char* script) { return output_of_child("/bin/sh", {"-c", script}); };
  CHECK(shell("echo result; echo progress >&2") == "result\n");
  CHECK(shell("head -c 1000000 /dev/zero").size() == 1'000'000);
  CHECK_THROWS_WITH(shell("echo progress >&2; echo cause >&2; exit 3"), "exit status 3: cause");
  CHECK_THROWS_WITH(shell("kill -9 $$"), "ended by signal 9");
}

}  // namespace
}  // namespace nadcast::reproduce
