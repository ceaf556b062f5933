#include "lab/run/figures.hpp"

#include <doctest/doctest.h>

#include "lab/run/tally.hpp"

namespace nadcast::test {
namespace {

using enum Visit::Outcome;

// A cluster in which one actor talks, all of whose counters are multiples of `count`.
Counts take(Meter& meter, int epoch, int pid, int count) {
  const Json sent{{"messages", count}, {"bytes", 10 * count}};
  const Json actor{{"name", "nad1"},
                   {"node", "nad1"},
                   {"role", "nad"},
                   {"pid", pid},
                   {"cpu_s", count},
                   {"video_bytes", 1000 * count},
                   {"sent", {{"verdict", sent}, {"shard", sent}, {"status", sent}}}};
  Json twin = actor;
  twin.update({{"name", "nad2"}, {"sent", Json::object()}, {"video_bytes", 0}});
  Json in_another_container = twin;
  in_another_container.update({{"name", "net1"}, {"node", "net1"}, {"role", "network"}});
  const Json cluster{{"name", "main"},
                     {"epoch", epoch},
                     {"rounds", count},
                     {"admissions", count},
                     {"admission_latency_us", Json::array({{500, count}})}};
  const Json overhead{{"clusters", Json::array({cluster})},
                      {"actors", {actor, twin, in_another_container}}};
  return meter.take(overhead.dump(), Json{{"disks", Json::array()}}.dump());
}

TEST_CASE("the meter gives what was gained, also across a restart") {
  Meter meter;
  take(meter, 1, 70, 100);
  Counts counts = take(meter, 1, 70, 130);
  CHECK(counts["admissions"] == 30);
  CHECK(counts["video_bytes"] == 30'000);
  CHECK(counts.cpu_s_by_role["nad"] == 30);
  CHECK(counts.cpu_s_by_role["network"] == 30);
  CHECK(counts.control().bytes == 300);

  counts += take(meter, 2, 71, 5);
  CHECK(counts["admissions"] == 35);
  CHECK(counts.admissions_by_latency_us[500] == 35);
  CHECK(counts.by_role["nad"].messages == 35);

  // Silence is not a restart.
  counts += take(meter, 2, 71, 0);
  counts += take(meter, 2, 71, 6);
  CHECK(counts.by_type["verdict"].messages == 36);
}

TEST_CASE("percentiles and Student's interval") {
  CHECK(percentile(std::vector<double>{4, 1, 3, 2}, 0.5) == 2);
  CHECK(percentile(std::vector<double>{4, 1, 3, 2}, 0.99) == 4);
  CHECK(percentile(std::map<uint64_t, double>{{10, 98}, {20, 1}, {30, 1}}, 0.99) == 20);
  CHECK(!percentile(std::map<uint64_t, double>{{10, 0}}, 0.5));
  CHECK(*half_width_95(std::vector<double>{1, 2, 3, 4, 5, 6, 7, 8}) ==
        doctest::Approx(2.048).epsilon(0.001));
  CHECK(!half_width_95(std::vector{1.0}));
}

TEST_CASE("figures cover the measured span, but stalls count in the warm-up too") {
  Scenario scenario{.warm_up = 100s, .measured = 48s};
  Observations seen{500ms};
  for (Duration from = 100s; from < 148s; from += 1s) {
    Counts counts{
        {{"rounds", 2}, {"cached_stream_seconds", 3}, {"admissions", 1}, {"video_bytes", 1e6}}};
    counts.by_type = {{"reserve", {4, 400}}, {"heartbeat", {1, 600}}};
    seen.measured.push_back({from, from + 1s, counts});
  }
  seen.visits = {{0, kServed, 10s, 50s, 50s, 60s, 124s, {{70s}}},
                 {0, kDefected, 20s, 30s},
                 {0, kServed, 96s, 4s, 4s, 100s, 500s},
                 {0, kServed, 140s, 2s, 2s, 142s, 500s},
                 {0, kDefected, 90s, 30s},
                 {0, kWaiting, 145s, 3s}};
  const Json figures = run_figures(scenario, seen);
  CHECK(figures["concurrent_viewers"] == (24 + 48 + 6) / 48.0);
  CHECK(figures["mean_wait_s"] == 3);
  CHECK(figures["defection"] == 0.333333);
  CHECK(figures["cached_streams"] == 3);
  CHECK(figures["interval_95"]["cached_streams"] == 0);
  CHECK(figures["interval_95"]["concurrent_viewers"] > 0.4);
  CHECK(figures["stalls"] == 1);
  CHECK(figures["control_share"] == 0.001);
  CHECK(figures["overhead"]["per_admission"]["bytes"] == 400);
  CHECK(figures["overhead"]["per_victimization"]["bytes"].is_null());
}

}  // namespace
}  // namespace nadcast::test
