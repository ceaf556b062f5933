#include "lab/run/stream_search.hpp"

#include <fmt/format.h>

#include "lab/run/figures.hpp"
#include "lab/run/statistics.hpp"
#include "striping/tree.hpp"

namespace nadcast {
namespace {

// By then the recordings have been admitted.
constexpr int kRoundsBeforeViewers = 3;
constexpr int kLeastWarmUpRounds = 10;
constexpr int kLeastMeasuredRounds = 10;

// Equation 7, solved for the cycle time. A unit has to fit in a shard.
uint64_t round_ms_for(const Scenario& scenario, const Interactive& mix) {
  const auto disks = static_cast<double>(scenario.cluster.disk_count());
  const double bytes_per_ms = scenario.titles.bytes_in(0, 1ms);
  const double by_memory =
      static_cast<double>(mix.memory_bytes) * disks / (2 * mix.streams * bytes_per_ms);
  return static_cast<uint64_t>(
      std::clamp(std::min(by_memory, kMaxShardBytes / 2.0 / bytes_per_ms), 50.0, 10'000.0));
}

Scenario with_streams(Scenario scenario, uint32_t streams) {
  Interactive& mix = scenario.interactive.value();
  mix.streams = streams;
  Config& cluster = scenario.cluster;
  if (mix.memory_bytes > 0) cluster.round_ms = round_ms_for(scenario, mix);
  // As if the titles had been stored under the same load.
  if (cluster.tree == Tree::kAuto) cluster.tree = tree_for(mix.write_read_ratio);
  scenario.buffer = std::max(scenario.buffer, 2 * cluster.round());
  scenario.warm_up = std::max(scenario.warm_up, kLeastWarmUpRounds * cluster.round());
  scenario.measured = std::max(scenario.measured, kLeastMeasuredRounds * cluster.round());
  std::vector<Arrival> arrivals;
  for (uint32_t i = 0; i < mix.readers(); ++i) {
    const double share = static_cast<double>(i) / mix.readers();
    arrivals.push_back(
        {.at = from_seconds((kRoundsBeforeViewers + share) * seconds(cluster.round())),
         .title = i % scenario.titles.count,
         .start = from_seconds(share *
                               seconds(scenario.titles.duration_of(i % scenario.titles.count)) / 2),
         .speed = i < mix.scans() ? mix.scan_speeds[i % mix.scan_speeds.size()] : 1});
  }
  scenario.workloads = {{std::move(arrivals)}};
  return scenario;
}

// A round that overran, a viewer who stalled or was kept from a picture, a recording that fell
// behind.
double hiccups_in(const Observations& seen) {
  auto count = static_cast<double>(seen.unfinished_recordings);
  for (const Observations::Step& step : seen.measured)
    count += step.counts["late_reads"] + step.counts["late_writes"];
  const Duration measured_from = seen.measured.front().from;
  for (const Visit& visit : seen.visits) {
    count += static_cast<double>(visit.failed_requests +
                                 std::ranges::count_if(visit.stalls, [&](const Stall& stall) {
                                   return stall.began >= measured_from;
                                 }));
    count += !visit.start_up && visit.arrived < measured_from ? 1 : 0;
  }
  return count;
}

}  // namespace

Result<Observations> observe(const Scenario& scenario, uint64_t seed,
                             const MakeTestbed& make_testbed, const ShowProgress& show_progress,
                             const Evidence& evidence) {
  if (!scenario.interactive)
    return run_scenario(scenario, seed, *make_testbed(scenario.cluster), show_progress, evidence);
  const auto attempt = [&](uint32_t streams) {
    const Scenario loaded = with_streams(scenario, streams);
    const ShowProgress show = [&](std::string_view phase, double share) {
      show_progress(fmt::format("{} streams, {}", streams, phase), share);
    };
    return run_scenario(loaded, seed, *make_testbed(loaded.cluster), show, evidence);
  };
  if (scenario.interactive->streams > 0) return attempt(scenario.interactive->streams);
  Result<Observations> best = fail(Error());
  uint32_t carried = 0;
  for (uint32_t too_many = scenario.interactive->most_streams + 1; too_many - carried > 1;) {
    const uint32_t streams = (carried + too_many) / 2;
    Result<Observations> seen = attempt(streams);
    if (!seen) return seen;
    (hiccups_in(*seen) == 0 ? carried : too_many) = streams;
    if (carried == streams || carried == 0) best = std::move(seen);
  }
  return best;
}

void add_interactive_figures(Json& figures, const Observations& seen) {
  if (!seen.interactive) return;
  const Interactive& mix = *seen.interactive;
  double shown_bytes = 0;
  double read_bytes = 0;
  for (const auto* steps : {&seen.warm_up, &seen.measured}) {
    for (const Observations::Step& step : *steps) {
      shown_bytes += step.counts["shown_bytes"];
      read_bytes += step.counts["read_bytes"];
    }
  }
  const double hiccups = hiccups_in(seen);
  figures["warmup_s"] = figure(seconds(seen.measured.front().from));
  figures["duration_s"] = figure(seconds(seen.measured.back().until - seen.measured.front().from));
  figures["streams"] = hiccups == 0 ? mix.streams : 0;
  figures["interactive"] = {
      {"streams", mix.streams},     {"recordings", mix.recordings()},
      {"scans", mix.scans()},       {"round_s", figure(seconds(seen.round))},
      {"hiccups", figure(hiccups)}, {"io_resolution", figure(ratio(shown_bytes, read_bytes))}};
}

}  // namespace nadcast
