#include "cluster/process_faults.hpp"

#include <algorithm>

#include "actors/faults/fault_message.hpp"
#include "actors/live/event_loop.hpp"

namespace nadcast {

using enum FaultKind;

Result<std::optional<Fault>> ProcessFaults::inject(const Fault& fault) {
  if (!config_.faults) return fail(faults_are_off());
  if (!is_for_keeper(fault)) return fault;

  Fault whole = fault;
  Fault rest = fault;
  whole.targets.clear();
  rest.targets.clear();
  const ActorSet targets = targets_of(fault, config_);
  for (const NodeConfig& node : config_.nodes) {
    std::vector<std::string> struck = node.actors();
    if (std::erase_if(struck, [&](auto& actor) { return !targets.contains(actor); }) == 0) {
      whole.targets.push_back(node.name);
    } else {
      rest.targets.insert(rest.targets.end(), struck.begin(), struck.end());
    }
  }

  if (!whole.targets.empty()) {
    const Result<FaultId> id = faults_.enter(whole, config_);
    if (!id) return fail(id.error());
    if (fault.lasts) ends_.emplace(EventLoop::now() + *fault.lasts, *id);
    for (const std::string& node : whole.targets) {
      if (fault.kind == kRestart) keeper_.kill(node);
      if (fault.kind == kRestart || fault.kind == kHeal) killed_.insert(node);
      // Another command may have struck it.
      if (fault.kind == kHeal) frozen_.insert(node);
      if (fault.kind == kHeal) cut_off_.insert(node);
    }
    follow_faults();
  }
  if (fault.kind == kHeal) return fault;
  return rest.targets.empty() ? std::nullopt : std::optional(rest);
}

Duration ProcessFaults::end_those_due() {
  const Time now = EventLoop::now();
  while (!ends_.empty() && ends_.begin()->first <= now) {
    faults_.end(ends_.extract(ends_.begin()).mapped());
    follow_faults();
  }
  return ends_.empty() ? 1h : ends_.begin()->first - now;
}

void ProcessFaults::end_all() {
  for (const auto& [time, id] : std::exchange(ends_, {})) faults_.end(id);
  follow_faults();
}

bool ProcessFaults::is_for_keeper(const Fault& fault) const {
  if (!fault.after.empty()) return false;
  if (fault.kind == kPartition)
    return keeper_.can_cut_off() && fault.peers.empty() && !fault.one_way && fault.messages.empty();
  return fault.kind == kKill || fault.kind == kRestart || fault.kind == kFreeze ||
         fault.kind == kHeal;
}

void ProcessFaults::follow_faults() {
  for (const NodeConfig& node : config_.nodes) {
    const std::string& name = node.name;
    const auto changes = [&](FaultKind kind, std::set<std::string>& struck) {
      return holds(kind, node) ? struck.insert(name).second : struck.erase(name) > 0;
    };
    if (changes(kPartition, cut_off_)) keeper_.set_cut_off(name, holds(kPartition, node));
    if (changes(kKill, killed_)) holds(kKill, node) ? keeper_.kill(name) : keeper_.revive(name);
    // Again each time, as it may have been restarted.
    if (changes(kFreeze, frozen_) || holds(kFreeze, node))
      keeper_.set_frozen(name, holds(kFreeze, node));
  }
}

bool ProcessFaults::holds(FaultKind kind, const NodeConfig& node) const {
  return faults_.holds(kind, node.actors().front());
}

}  // namespace nadcast
