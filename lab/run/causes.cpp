#include "lab/run/causes.hpp"

#include <fmt/format.h>

#include <unordered_map>

#include "actors/faults/fault_json.hpp"
#include "actors/faults/link_filter.hpp"
#include "lab/trace/linking.hpp"

namespace nadcast {
namespace {

using Notes = std::vector<const TraceEvent*>;

// A fault still harms for a while after its end, as its targets have to catch up.
constexpr Duration kAftermath = 5s;
constexpr size_t kMostFaultsNamed = 3;
constexpr size_t kMostTargetsNamed = 3;

// In the order of FaultKind, up to `heal`.
constexpr std::array kStates{"was dead",
                             "had restarted",
                             "was frozen",
                             "was slow",
                             "had I/O errors",
                             "was full",
                             "had corrupt shards",
                             "had a corrupt index",
                             "had been wiped",
                             "was cut off",
                             "lost messages",
                             "had delayed messages",
                             "had duplicated messages",
                             "was throttled",
                             "had a skewed clock",
                             "had a twin"};
static_assert(kStates.size() == static_cast<size_t>(FaultKind::kHeal));

std::string state_of(const Fault& fault, const std::vector<std::string>& struck) {
  std::string text = struck.size() > kMostTargetsNamed || struck.empty()
                         ? fmt::to_string(fmt::join(fault.targets, ", "))
                         : fmt::to_string(fmt::join(struck, ", "));
  const bool are_several = text.find(',') != std::string::npos || text == kAllTargets;
  const std::string_view state = kStates.at(static_cast<size_t>(fault.kind));
  text += are_several && state.starts_with("was") ? fmt::format(" were{}", state.substr(3))
                                                  : fmt::format(" {}", state);
  if (fault.kind == FaultKind::kThrottle) text += fmt::format(" to {} MiB/s", fault.mb_per_s);
  if (fault.kind == FaultKind::kDelay || fault.kind == FaultKind::kSlow)
    text += fmt::format(" by {} ms", fault.delay / 1ms);
  if (!fault.messages.empty()) text += fmt::format(" ({})", fmt::join(fault.messages, ", "));
  return text;
}

// Faults are named in this order, the highest first.
int harm_of(const Fault& fault) {
  using enum FaultKind;
  if (fault.kind == kDuplicate || fault.kind == kFull) return 0;
  if (fault.kind == kDelay || fault.kind == kSlow)
    return fault.delay + fault.jitter >= 50ms ? 2 : 1;
  const bool is_partial = !fault.messages.empty() || (fault.kind == kLoss && fault.rate < 0.5);
  return is_partial || fault.kind == kSkew ? 2 : 3;
}

class Detective {
 public:
  Detective(const Scenario& scenario, const Observations& seen)
      : cluster_(scenario.cluster), episodes_(seen.episodes) {
    for (const Link& link : cluster_.links) {
      for (const Fault& fault : faults_of(link)) {
        Episode& episode =
            episodes_.emplace_back(fault, targets_of(fault, cluster_), targets_of(fault, cluster_));
        episode.concerned.merge(peers_of(fault, cluster_));
      }
    }
    std::ranges::stable_sort(episodes_, std::greater(),
                             [](const Episode& episode) { return harm_of(episode.fault); });
    for (const TraceEvent& event : seen.trace->events) {
      if (event.kind == TraceKind::kCause && !event.links.viewers.empty())
        notes_[event.links.viewers.front()].push_back(&event);
    }
  }

  void explain(Visit& visit) {
    const Notes& notes = notes_[visit.number];
    for (const TraceEvent* note : notes) {
      if (note->name == "seated" && visit.stream == 0) visit.stream = note->links.streams.at(0);
    }
    for (Stall& stall : visit.stalls) {
      if (stall.cause.empty()) stall.cause = cause_of(stall, visit, notes);
    }
    if (!visit.refusal.empty()) visit.refusal = cause_of_refusal(visit, notes);
  }

 private:
  std::string cause_of(const Stall& stall, const Visit& visit, const Notes& notes) const {
    const Time from(stall.began);
    const Time until(stall.began + stall.lasted);
    const TraceEvent* longest = nullptr;
    Duration covered{};
    for (const TraceEvent* note : notes) {
      const Duration overlap = std::min(until, note->end()) - std::max(from, note->at);
      // The wait for a stream shows in a segment that is held back, or in a late unit.
      if (note->name == "seated" || overlap <= covered) continue;
      longest = note;
      covered = overlap;
    }
    if (!longest) {
      const std::string faults = faults_of_actors({visit.node}, from, until);
      return faults.empty() ? visit.node +
                                  " waited for no disk; the time went in that node, on the way, or "
                                  "in the player"
                            : faults;
    }
    ActorSet involved(longest->peers.begin(), longest->peers.end());
    involved.insert(longest->actor);
    if (longest->name != "lateUnit" || longest->links.streams.empty())
      involved.merge(admitters_of(visit));
    return with_faults(longest->text, faults_of_actors(involved, longest->at, until));
  }

  std::string cause_of_refusal(const Visit& visit, const Notes& notes) const {
    const auto note = std::ranges::find(notes, "unserved", &TraceEvent::name);
    ActorSet involved = admitters_of(visit);
    involved.insert(visit.node);
    std::string text = note == notes.end() ? visit.refusal : (*note)->text;
    // A network node that hears nothing cannot tell that from a queue.
    if (note == notes.end() && text.starts_with("the cluster is full: no room"))
      text = "no answer came from the file manager, though it did not have the viewer waiting";
    return with_faults(text,
                       faults_of_actors(involved, Time(visit.arrived), Time(visit.answered())));
  }

  // The file manager and the disks of the viewer's cluster.
  ActorSet admitters_of(const Visit& visit) const {
    const NodeConfig* own = cluster_.find_node(visit.node);
    ActorSet actors;
    for (const NodeConfig& node : cluster_.nodes) {
      if (node.serves_http() || (own && own->role == NodeRole::kNetwork &&
                                 cluster_.cluster_of(node) != cluster_.cluster_of(*own)))
        continue;
      for (const std::string& actor : node.actors()) actors.insert(actor);
    }
    return actors;
  }

  std::string faults_of_actors(const ActorSet& actors, Time from, Time until) const {
    std::vector<std::string> states;
    for (const Episode& episode : episodes_) {
      const FaultKind kind = episode.fault.kind;
      const bool leaves_damage = kind == FaultKind::kCorrupt || kind == FaultKind::kCorruptIndex ||
                                 kind == FaultKind::kWipe;
      const bool is_over =
          episode.ended && !leaves_damage &&
          Time(*episode.ended + longest_backlog(episode.fault) + kAftermath) < from;
      const auto is_involved = [&](const std::string& actor) { return actors.contains(actor); };
      if (Time(episode.began) > until || is_over ||
          std::ranges::none_of(episode.concerned, is_involved))
        continue;
      std::vector<std::string> struck;
      std::ranges::copy_if(episode.targets, std::back_inserter(struck), is_involved);
      // A fault between two sides harms only what crosses from one to the other.
      if (!episode.fault.peers.empty() &&
          (struck.empty() || std::ranges::none_of(peers_of(episode.fault, cluster_), is_involved)))
        continue;
      const std::string state = state_of(episode.fault, struck);
      if (std::ranges::count(states, state) == 0) states.push_back(state);
    }
    if (const size_t all = states.size(); all > kMostFaultsNamed) {
      states.resize(kMostFaultsNamed);
      states.push_back(fmt::format("{} more held", all - kMostFaultsNamed));
    }
    return fmt::to_string(fmt::join(states, ", and "));
  }

  static std::string with_faults(const std::string& text, const std::string& faults) {
    return faults.empty() ? text : fmt::format("{}; {}", text, faults);
  }

  const Config& cluster_;
  std::vector<Episode> episodes_;  // With the declared links.
  std::unordered_map<uint64_t, Notes> notes_;
};

void add_player_events(Trace& trace, const Visit& visit, uint64_t id, const std::string& title) {
  const auto add = [&](const char* name, Duration at, Duration length, std::string text) {
    trace.events.push_back({name,
                            std::move(text),
                            {.viewers = {id}},
                            {},
                            length,
                            TraceKind::kPlayer,
                            fmt::format("viewer{}", id),
                            Time(at)});
  };
  add("arrival", visit.arrived, 0us,
      fmt::format("asks for {} at {:.3f} s", title, seconds(visit.arrived)));
  if (visit.outcome == Visit::Outcome::kServed)
    add("served", visit.answered(), 0us,
        fmt::format("is admitted at {} after {:.3f} s", visit.node, seconds(visit.wait)));
  if (!visit.refusal.empty()) {
    const bool defects = visit.outcome == Visit::Outcome::kDefected;
    add(defects ? "defection" : "refusal", visit.answered(), 0us,
        fmt::format("{} after {:.3f} s: {}", defects ? "defects" : "is refused",
                    seconds(visit.wait), visit.refusal));
  }
  for (const Stall& stall : visit.stalls) {
    add("stall", stall.began, stall.lasted,
        fmt::format("stalls at {:.3f} s for {:.3f} s: {}", seconds(stall.began),
                    seconds(stall.lasted), stall.cause));
  }
}

}  // namespace

void explain_visits(const Scenario& scenario, Observations& seen) {
  Detective detective(scenario, seen);
  std::unordered_map<uint64_t, uint64_t> ids;
  for (uint64_t id = 0; Visit & visit : seen.visits) {
    detective.explain(visit);
    ids[visit.number] = ++id;
  }

  Trace& trace = *seen.trace;
  std::erase_if(trace.events,
                [](const TraceEvent& event) { return event.kind == TraceKind::kFault; });
  std::vector<bool> is_traced(seen.visits.size() + 1);
  for (TraceEvent& event : trace.events) {
    for (uint64_t& viewer : event.links.viewers) {
      const auto id = ids.find(viewer);
      if (id == ids.end()) continue;
      viewer = id->second;
      if (event.name != "seated") is_traced[viewer] = true;
    }
  }
  // Of a long run, the trace may hold only a part. Those outside it who were simply served are left
  // out.
  for (uint64_t id = 0; const Visit& visit : seen.visits) {
    ++id;
    if (!visit.stalls.empty() || !visit.refusal.empty()) is_traced[id] = true;
    if (is_traced[id]) add_player_events(trace, visit, id, TitleSet::name_of(visit.title));
  }
  std::erase_if(trace.events, [&](const TraceEvent& event) {
    const uint64_t id = event.name == "seated" && !event.links.viewers.empty()
                            ? event.links.viewers.front()
                            : UINT64_MAX;
    return id < is_traced.size() && !is_traced[id];
  });
  for (const Episode& episode : seen.episodes) {
    const Duration length = episode.ended.value_or(scenario.length()) - episode.began;
    for (const std::string& target : episode.targets) {
      trace.events.push_back({std::string(name_of(episode.fault.kind)),
                              "fault: " + describe(episode.fault),
                              {},
                              {},
                              length,
                              TraceKind::kFault,
                              target,
                              Time(episode.began)});
    }
  }
  sort_by_time(trace);
}

}  // namespace nadcast
