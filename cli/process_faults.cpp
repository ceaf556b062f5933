#include "cli/process_faults.hpp"

#include <algorithm>
#include <csignal>

#include "actors/faults/fault_message.hpp"
#include "actors/live/event_loop.hpp"

namespace nadcast {

using enum FaultKind;

Result<std::optional<Fault>> ProcessFaults::inject(const Fault& fault) {
  if (!config_.faults) return fail(faults_are_off());
  if (fault.kind != kKill && fault.kind != kRestart && fault.kind != kFreeze && fault.kind != kHeal)
    return fault;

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
      if (fault.kind != kRestart) break;
      supervisor_.kill(node);
      killed_.insert(node);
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

void ProcessFaults::follow_faults() {
  for (const NodeConfig& node : config_.nodes) {
    const std::string& name = node.name;
    if (holds(kKill, node) && killed_.insert(name).second) supervisor_.kill(name);
    if (!holds(kKill, node) && killed_.erase(name) > 0) supervisor_.revive(name);
    if (holds(kFreeze, node)) {
      frozen_.insert(name);
      supervisor_.signal(name, SIGSTOP);
    } else if (frozen_.erase(name) > 0) {
      supervisor_.signal(name, SIGCONT);
    }
  }
}

bool ProcessFaults::holds(FaultKind kind, const NodeConfig& node) const {
  return faults_.holds(kind, node.actors().front());
}

}  // namespace nadcast
