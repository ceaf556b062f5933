#include "lab/recovery/episode.hpp"

#include "actors/faults/active_faults.hpp"
#include "actors/faults/fault_json.hpp"

namespace nadcast {
namespace {

std::vector<FaultStep> as_struck(const FaultStep& step, const Config& cluster, const Trace& trace) {
  if (step.fault.after.empty()) return {step};
  std::vector<FaultStep> steps;
  for (const std::string& target : targets_of(step.fault, cluster)) {
    Fault fault = step.fault;
    fault.targets = {target};
    fault.after.clear();
    const auto strike =
        std::ranges::find_if(trace.events, [&, text = describe(fault)](const TraceEvent& event) {
          return event.kind == TraceKind::kFault && event.at >= Time(step.at) && event.text == text;
        });
    if (strike != trace.events.end()) steps.push_back({strike->at.time_since_epoch(), fault});
  }
  return steps;
}

}  // namespace

std::vector<std::string> never_triggered(const Scenario& scenario, const Trace& trace) {
  std::vector<std::string> faults;
  for (const FaultStep& step : scenario.faults) {
    if (as_struck(step, scenario.cluster, trace).empty()) faults.push_back(describe(step.fault));
  }
  return faults;
}

std::vector<Episode> episodes_of(const Scenario& scenario, const Trace& trace) {
  std::vector<FaultStep> steps;
  for (const FaultStep& step : scenario.faults)
    std::ranges::move(as_struck(step, scenario.cluster, trace), std::back_inserter(steps));
  std::multimap<Duration, std::variant<const Fault*, FaultId>> events;
  for (const FaultStep& step : steps) events.emplace(step.at, &step.fault);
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
        episodes.push_back({fault,
                            targets_of(fault, scenario.cluster),
                            targets_of(fault, scenario.cluster),
                            time,
                            {},
                            scenario.length()});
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

}  // namespace nadcast
