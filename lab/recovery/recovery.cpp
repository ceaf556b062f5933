#include "lab/recovery/recovery.hpp"

#include "actors/faults/fault_json.hpp"
#include "actors/faults/link_filter.hpp"
#include "lab/recovery/detection.hpp"
#include "lab/run/figures.hpp"
#include "lab/run/tally.hpp"

namespace nadcast {
namespace {

// The control traffic in this much time before a fault is taken as the baseline.
constexpr Duration kBaselineSpan = 10s;

// The message types that a cluster without faults sends while its titles are watched. A `pulse`
// aligns clocks, which any delay calls for.
constexpr std::array kEverydayTypes{
    "heartbeat",      "reserve",       "verdict",    "settle",    "roundOrders", "requestStream",
    "streamAdmitted", "streamRefused", "jumpStream", "endStream", "read",        "findTitle",
    "found",          "getSummary",    "summary",    "pulse",     "news",        "handOver"};

// Counters grow evenly within a step.
Counts counts_between(const std::vector<Observations::Step>& steps, Duration from, Duration until) {
  Counts sum;
  for (const Observations::Step& step : steps) {
    const Duration overlap = std::min(until, step.until) - std::max(from, step.from);
    if (overlap <= 0us) continue;
    const double share = seconds(overlap) / seconds(step.until - step.from);
    for (const auto& [key, total] : step.counts.totals) sum.totals[key] += total * share;
    for (const auto& [type, traffic] : step.counts.by_type)
      sum.by_type[type] += {traffic.messages * share, traffic.bytes * share};
  }
  return sum;
}

Json rounded(const Traffic& traffic) {
  return {{"messages", std::llround(traffic.messages)}, {"bytes", std::llround(traffic.bytes)}};
}

Json traffic_json(const Counts& counts) {
  Json json = rounded(counts.control());
  json["by_type"] = Json::object();
  for (const auto& [type, traffic] : counts.by_type) {
    if (std::llround(traffic.messages) != 0) json["by_type"][type] = rounded(traffic);
  }
  return json;
}

Json recovery_traffic(Counts during) {
  std::erase_if(during.by_type, [](const auto& entry) {
    return std::ranges::count(kEverydayTypes, entry.first) > 0;
  });
  return traffic_json(during);
}

Json extra_traffic(Counts during, const Counts& before, double scale) {
  for (const auto& [type, usual] : before.by_type)
    during.by_type[type] += {-usual.messages * scale, -usual.bytes * scale};
  return traffic_json(during);
}

}  // namespace

std::vector<Observations::Step> steps_read(const Observations& seen) {
  std::vector<Observations::Step> steps;
  for (const auto* part : {&seen.warm_up, &seen.measured}) {
    for (const Observations::Step& step : *part) {
      if (steps.empty() || steps.back().was_read) steps.push_back({step.from});
      steps.back().until = step.until;
      steps.back().counts += step.counts;
      steps.back().was_read = step.was_read;
    }
  }
  if (!steps.empty() && !steps.back().was_read) steps.pop_back();
  return steps;
}

Json fault_figures(const Scenario& scenario, const Observations& seen) {
  const std::vector<Observations::Step> steps = steps_read(seen);
  const auto since = [](std::optional<Duration> from, std::optional<Duration> time) {
    return from && time ? figure(seconds(std::max(*time - *from, 0us))) : Json();
  };
  Json faults = Json::array();
  const std::vector<Detection> detections =
      detect(seen.episodes, seen.symptoms, scenario.cluster.down_after());
  for (size_t i = 0; i < detections.size(); ++i) {
    const Episode& episode = seen.episodes[i];
    const Detection& detection = detections[i];
    const bool showed = detection.noticed || detection.was_unwell_before;
    const bool is_over = episode.ended && (detection.well_again || !showed);
    // Count for two more heartbeats, so that the counters can catch up.
    const Duration until = std::min(
        scenario.length(), is_over ? std::max(*episode.ended + longest_backlog(episode.fault),
                                              detection.well_again.value_or(0us)) +
                                         2 * scenario.cluster.heartbeat()
                                   : episode.horizon);
    const Counts during = counts_between(steps, episode.began, until);
    const Duration baseline = std::min(episode.began, kBaselineSpan);
    faults.push_back(
        {{"fault", describe(episode.fault)},
         {"at_s", figure(seconds(episode.began))},
         {"ended_s", since(0us, episode.ended)},
         {"detect_s", since(episode.began, detection.noticed)},
         {"repair_s", since(episode.ended, detection.well_again)},
         {"counted_until_s", figure(seconds(until))},
         {"stalls", figure(Tally::of(seen.visits, episode.began, until).stalls)},
         {"degraded_reads", std::llround(during["degraded_reads"])},
         {"repaired_shards", std::llround(during["repaired_shards"])},
         {"recovery_control", recovery_traffic(during)},
         {"extra_control",
          baseline == 0us
              ? Json()
              : extra_traffic(during,
                              counts_between(steps, episode.began - baseline, episode.began),
                              seconds(until - episode.began) / seconds(baseline))}});
  }
  return faults;
}

}  // namespace nadcast
