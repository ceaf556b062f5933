#include "actors/faults/active_faults.hpp"

#include <fmt/core.h>

namespace nadcast {

using enum FaultKind;

Result<FaultId> ActiveFaults::enter(const Fault& fault, const Topology& topology) {
  if (const Result<> sound = check_fault(fault, topology); !sound) return fail(sound.error());
  if (is_lasting(fault.kind) && entries_.size() >= kMostAtOnce)
    return fail(Cause::CONFLICT, fmt::format("{} faults hold already; heal some", kMostAtOnce));

  ActorSet targets = targets_of(fault, topology);
  release(targets, [by = fault.kind](FaultKind held) {
    const bool dies = by == kKill || restarts(by);
    return by == kHeal || (held == kKill && by == kRestart) || (held == kFreeze && dies);
  });
  if (fault.kind == kHeal) {
    for (Entry& entry : armed_)
      std::erase_if(entry.targets, [&](auto& one) { return targets.contains(one); });
    std::erase_if(armed_, [](const Entry& entry) { return entry.targets.empty(); });
  }
  const FaultId id{++entered_};
  if (is_lasting(fault.kind))
    entries_.push_back({id, fault, std::move(targets), peers_of(fault, topology)});
  return id;
}

void ActiveFaults::declare_links(const Topology& topology) {
  for (const Link& link : topology.links) {
    for (const Fault& fault : faults_of(link))
      links_.push_back({{}, fault, targets_of(fault, topology), peers_of(fault, topology)});
  }
}

Result<> ActiveFaults::arm(const Fault& fault, const Topology& topology) {
  if (armed_.size() >= kMostAtOnce)
    return fail(Cause::CONFLICT, fmt::format("{} faults wait already; heal some", kMostAtOnce));
  return check_fault(fault, topology).map([&] {
    armed_.push_back({{}, fault, targets_of(fault, topology)});
  });
}

std::vector<Fault> ActiveFaults::trigger(std::string_view sender, wire::Envelope::Which type) {
  std::vector<Fault> due;
  for (Entry& entry : armed_) {
    if (entry.fault.after != name_of(type) || entry.targets.erase(std::string(sender)) == 0)
      continue;
    Fault& fault = due.emplace_back(entry.fault);
    fault.targets = {std::string(sender)};
    fault.after.clear();
  }
  std::erase_if(armed_, [](const Entry& entry) { return entry.targets.empty(); });
  return due;
}

void ActiveFaults::end(FaultId id) {
  std::erase_if(entries_, [id](const Entry& entry) { return entry.id == id; });
}

void ActiveFaults::release(const ActorSet& actors, const std::function<bool(FaultKind)>& from) {
  for (Entry& entry : entries_) {
    if (!from(entry.fault.kind)) continue;
    for (const std::string& actor : actors) {
      entry.targets.erase(actor);
      entry.peers.erase(actor);
    }
  }
  std::erase_if(entries_, [](const Entry& entry) {
    return entry.targets.empty() || (entry.peers.empty() && !entry.fault.peers.empty());
  });
}

bool ActiveFaults::holds(FaultKind kind, std::string_view actor) const {
  return std::ranges::any_of(entries_, [&](const Entry& entry) {
    return entry.fault.kind == kind && entry.targets.contains(actor);
  });
}

LinkFilter::Rules ActiveFaults::link_rules(std::string_view actor) const {
  LinkFilter::Rules rules;
  const auto add = [&](const Entry& entry) {
    const auto& [id, fault, targets, peers] = entry;
    if (!strikes_links(fault.kind)) return;
    if (targets.contains(actor)) {
      // Those on one side of a partition still reach each other.
      const ActorSet spared = fault.kind == kPartition ? targets : ActorSet();
      rules.sending.push_back({fault, peers.empty() ? spared : peers, !peers.empty()});
      if (fault.kind == kThrottle && !fault.one_way)
        rules.receiving.push_back(rules.sending.back());
    } else if (fault.kind != kThrottle && !fault.one_way &&
               (peers.empty() || peers.contains(actor))) {
      rules.sending.push_back({fault, targets});
    }
  };
  std::ranges::for_each(links_, add);
  std::ranges::for_each(entries_, add);
  return rules;
}

DeviceFaults ActiveFaults::device_faults(std::string_view disk) const {
  DeviceFaults device;
  for (const auto& [id, fault, targets, peers] : entries_) {
    if (!targets.contains(disk)) continue;
    if (fault.kind == kSlow) device.delay += fault.delay;
    if (fault.kind == kIoErrors) device.error_rate += (1 - device.error_rate) * fault.rate;
    device.full |= fault.kind == kFull;
  }
  return device;
}

double ActiveFaults::clock_rate(std::string_view actor) const {
  double rate = 1;
  for (const auto& [id, fault, targets, peers] : entries_) {
    if (fault.kind == kSkew && fault.clock_rate != 1 && targets.contains(actor))
      rate = fault.clock_rate;
  }
  return rate;
}

bool ActiveFaults::is_heard_by_twin(std::string_view sender) const {
  return std::ranges::any_of(entries_, [&](const Entry& entry) {
    return entry.fault.kind == kTwin && entry.peers.contains(sender);
  });
}

}  // namespace nadcast
