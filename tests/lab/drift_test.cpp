// The steady start, and the warning for runs that are not steady.
#include "lab/run/drift.hpp"

#include "tests/lab/simulate.hpp"

namespace nadcast::test {
namespace {

// Everyone is admitted at once, and watches for 100 s. The run is measured from `from` on.
std::vector<Drift> drift_of(const PoissonWorkload& workload, Duration from, Duration span,
                            uint64_t seed) {
  std::deque<Visit> visits;
  for (const Arrival& arrival : draw_arrivals({{workload}}, 1, from + span, seed)) {
    visits.push_back({.outcome = Visit::Outcome::kServed,
                      .arrived = arrival.at,
                      .watched_from = arrival.at,
                      .watched_until = arrival.at + 100s});
  }
  return find_drift(visits, from, from + span);
}

TEST_CASE("steady arrivals raise hardly an alarm, however long the run") {
  size_t alarms = 0;
  for (uint64_t seed = 1; seed <= 100; ++seed) {
    for (const double rate : {0.05, 2.0}) {
      for (const Duration span : {20s, 200s, 800s, 4000s})
        alarms += drift_of({rate}, 100s, span, seed).size();
    }
  }
  CHECK(alarms <= 2);
}

TEST_CASE("a cluster that is still filling, and a load that creeps up, are found") {
  for (uint64_t seed = 1; seed <= 20; ++seed) {
    CHECK(drift_of({2}, 10s, 60s, seed).at(0).figure == "concurrent_viewers");
    const PoissonWorkload rising{.rate_per_s = 5, .curve = {1, 1.2}, .day = 16'000s};
    CHECK(drift_of(rising, 100s, 7900s, seed).at(0).figure == "concurrent_viewers");
  }
}

TEST_CASE("earlier viewers are as many as the load keeps, and evenly through their titles") {
  const std::vector<Arrival> viewers = draw_earlier_viewers(
      {{PoissonWorkload{.rate_per_s = 10, .theta = 1, .is_under_way = true}}}, {1000s, 500s}, 1);
  CHECK(viewers.size() == doctest::Approx(7500).epsilon(0.04));
  for (int tenth = 0; tenth < 10; ++tenth) {
    const auto is_there = [&](const Arrival& viewer) {
      return viewer.title == 0 && viewer.start / 100s == tenth;
    };
    CHECK(std::ranges::count_if(viewers, is_there) == doctest::Approx(500).epsilon(0.15));
  }
  CHECK(viewers.back().at <= 2s);
  CHECK(draw_earlier_viewers({{PoissonWorkload{10}}}, {1000s}, 1).empty());
}

TEST_CASE("sarhan-das warns of the waves of an empty start, and has none from its own") {
  const auto run = [](const std::string& start, const std::string& warmup_hours) {
    return simulate("sarhan-das", {"disks=15", "videos=60", "arrival_rate=0.05", "cache_mb=0",
                                   "start=" + start, "warmup_hours=" + warmup_hours});
  };
  CHECK(run("empty", "4.5")["drift"].back()["figure"] == "admissions");
  const Json steady = run("steady", "72");
  const Json later = run("steady", "300");
  CHECK(steady["drift"].empty());
  CHECK(later["drift"].empty());
  CHECK(number(steady["concurrent_viewers"]) ==
        doctest::Approx(number(later["concurrent_viewers"])).epsilon(0.04));
}

}  // namespace
}  // namespace nadcast::test
