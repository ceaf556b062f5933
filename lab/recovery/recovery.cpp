#include "lab/recovery/recovery.hpp"

#include "actors/faults/active_faults.hpp"
#include "actors/faults/fault_json.hpp"
#include "lab/run/figures.hpp"
#include "lab/run/tally.hpp"

namespace nadcast {
namespace {

// The control traffic in this much time before a fault is taken as the baseline.
constexpr Duration kBaselineSpan = 10s;

// The message types that a cluster without faults sends while its titles are watched.
constexpr std::array kEverydayTypes{
    "heartbeat",     "reserve",        "verdict",       "settle",     "roundOrders",
    "requestStream", "streamAdmitted", "streamRefused", "jumpStream", "endStream",
    "read",          "findTitle",      "found",         "getSummary", "summary"};

struct Episode {
  Fault fault;
  ActorSet concerned;
  Duration began{};
  std::optional<Duration> ended;
  Duration horizon{};  // From here on, what its targets show may be another fault's doing.
};

std::vector<Episode> episodes_of(const Scenario& scenario) {
  std::multimap<Duration, std::variant<const Fault*, FaultId>> events;
  for (const FaultStep& step : scenario.faults) events.emplace(step.at, &step.fault);
  std::vector<Episode> episodes;
  std::map<FaultId, size_t> holding;
  ActiveFaults active;
  for (const auto& [time, event] : events) {
    if (time > scenario.length()) break;
    if (const FaultId* id = std::get_if<FaultId>(&event)) {
      active.end(*id);
    } else if (const Fault& fault = *std::get<const Fault*>(event);
               const Result<FaultId> entered = active.enter(fault, scenario.cluster)) {
      if (fault.lasts) events.emplace(time + *fault.lasts, *entered);
      if (fault.kind != FaultKind::kHeal) {
        holding[*entered] = episodes.size();
        episodes.push_back(
            {fault, targets_of(fault, scenario.cluster), time, {}, scenario.length()});
        episodes.back().concerned.merge(peers_of(fault, scenario.cluster));
      }
    }
    std::erase_if(holding, [&, now = time](const auto& entry) {
      if (std::ranges::count(active.entries(), entry.first, &ActiveFaults::Entry::id) > 0)
        return false;
      episodes[entry.second].ended = now;
      return true;
    });
  }

  for (Episode& earlier : episodes) {
    for (const Episode& later : episodes) {
      const auto is_shared = [&](const std::string& actor) {
        return later.concerned.contains(actor);
      };
      if (earlier.ended && later.began > *earlier.ended &&
          std::ranges::any_of(earlier.concerned, is_shared))
        earlier.horizon = std::min(earlier.horizon, later.began);
    }
  }
  return episodes;
}

struct Detection {
  std::optional<Duration> noticed;
  std::optional<Duration> well_again;
  bool was_unwell_before = false;
};

Detection detection_of(const Episode& episode, const std::vector<Symptoms>& changes) {
  Detection detection;
  bool shows = false;
  for (const auto& [from, unwell] : changes) {
    if (from > episode.horizon) break;
    const bool showed =
        std::exchange(shows, std::ranges::any_of(unwell, [&](const std::string& name) {
                        return episode.concerned.contains(name);
                      }));
    if (from <= episode.began) {
      detection.was_unwell_before = shows;
    } else if (shows && !showed) {
      if (!detection.noticed && !detection.was_unwell_before) detection.noticed = from;
      detection.well_again.reset();
    } else if (showed && !shows) {
      detection.well_again = from;
    }
  }
  return detection;
}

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
  for (const Episode& episode : episodes_of(scenario)) {
    const Detection detection = detection_of(episode, seen.symptoms);
    const bool showed = detection.noticed || detection.was_unwell_before;
    const bool is_over = episode.ended && (detection.well_again || !showed);
    // Count for two more heartbeats, so that the counters can catch up.
    const Duration until = std::min(
        scenario.length(), is_over ? std::max(*episode.ended, detection.well_again.value_or(0us)) +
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
