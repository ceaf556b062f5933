#include "actors/faults/fault.hpp"

#include <fmt/core.h>

#include "config/text_file.hpp"

namespace nadcast {
namespace {

// Empty if the name is unknown.
ActorSet actors_named(std::string_view name, const Topology& topology, bool all_means_disks) {
  ActorSet named;
  ActorSet all;
  const auto site = topology.sites.find(name);
  for (const NodeConfig& node : topology.nodes) {
    for (const std::string& actor : node.actors()) {
      if (name == node.name || name == actor) named.insert(actor);
      if (all_means_disks && node.disks.empty()) continue;
      const bool is_in_it = node.role != NodeRole::kGateway && name == topology.cluster_of(node);
      const bool is_there =
          site != topology.sites.end() && std::ranges::count(site->second, node.name) > 0;
      if (name == kAllTargets || is_in_it || is_there) all.insert(actor);
    }
  }
  return named.empty() ? all : named;
}

Result<> check_name(const std::string& name, const Topology& topology) {
  if (!actors_named(name, topology, false).empty()) return {};
  std::vector<std::string_view> known{kAllTargets};
  for (const NodeConfig& node : topology.nodes) {
    known.push_back(node.name);
    for (const DiskConfig& disk : node.disks) known.push_back(disk.name);
  }
  return fail(Cause::INVALID,
              fmt::format("there is no node or disk \"{}\"{}", name, hint_for(name, known)));
}

Result<> check_type(const std::string& type) {
  if (std::ranges::count(message_type_names(), type) > 0) return {};
  return fail(Cause::INVALID, fmt::format("there is no type of message \"{}\"{}", type,
                                          hint_for(type, message_type_names())));
}

Result<> check_ends(const Fault& fault, const Topology& topology) {
  const ActorSet targets = targets_of(fault, topology);
  const ActorSet peers = peers_of(fault, topology);
  for (const std::string& peer : peers) {
    if (targets.contains(peer))
      return fail(Cause::INVALID, fmt::format("{} is both a target and a peer", peer));
  }
  size_t actors = 0;
  for (const NodeConfig& node : topology.nodes) actors += node.actors().size();
  if (fault.kind == FaultKind::kPartition && targets.size() == actors)
    return fail(Cause::INVALID, "a partition needs someone on its other side");
  if (fault.kind != FaultKind::kTwin) return {};
  if (const std::string& manager = topology.file_manager().name; targets != ActorSet{manager})
    return fail(Cause::INVALID, fmt::format("only {} can have a twin", manager));
  if (peers.empty()) return fail(Cause::INVALID, "a twin needs peers, whose messages it gets");
  return {};
}

}  // namespace

const std::vector<std::string_view>& fault_kind_names() {
  static const std::vector<std::string_view> kNames{
      "kill",      "restart",       "freeze", "slow",      "io-errors", "full",
      "corrupt",   "corrupt-index", "wipe",   "partition", "loss",      "delay",
      "duplicate", "throttle",      "skew",   "twin",      "heal"};
  return kNames;
}

std::string_view name_of(FaultKind kind) {
  return fault_kind_names()[static_cast<size_t>(kind)];
}

bool strikes_devices(FaultKind kind) {
  return kind >= FaultKind::kSlow && kind <= FaultKind::kWipe;
}

bool strikes_links(FaultKind kind) {
  return kind >= FaultKind::kPartition && kind <= FaultKind::kThrottle;
}

bool is_lasting(FaultKind kind) {
  using enum FaultKind;
  return !restarts(kind) && kind != kCorrupt && kind != kHeal;
}

bool restarts(FaultKind kind) {
  using enum FaultKind;
  return kind == kRestart || kind == kCorruptIndex || kind == kWipe;
}

Result<> check_fault(const Fault& fault, const Topology& topology) {
  if (fault.targets.empty()) {
    return fail(Cause::INVALID, fmt::format("{} needs a target: a node, a disk or \"{}\"",
                                            name_of(fault.kind), kAllTargets));
  }
  for (const auto* names : {&fault.targets, &fault.peers}) {
    for (const std::string& name : *names) {
      if (Result<> known = check_name(name, topology); !known) return known;
    }
  }
  for (const std::string& type : fault.messages) {
    if (Result<> known = check_type(type); !known) return known;
  }
  if (Result<> known = check_type(fault.after); !known && !fault.after.empty()) return known;
  for (const std::string& target : fault.targets) {
    const NodeConfig* node = topology.find_node(target);
    if (strikes_devices(fault.kind) && node && node->disks.empty()) {
      return fail(Cause::INVALID,
                  fmt::format("{} strikes disks, and {} has none", name_of(fault.kind), target));
    }
  }
  return check_ends(fault, topology);
}

std::vector<Fault> faults_of(const Link& link) {
  using enum FaultKind;
  Fault each{.targets = link.one_side, .peers = link.other_side, .one_way = link.one_way};
  const std::vector<std::string> all{std::string(kAllTargets)};
  if (each.targets == all && !link.one_way) std::swap(each.targets, each.peers);
  if (each.peers == all) each.peers.clear();
  each.rate = link.loss;
  each.delay = from_seconds(link.delay_ms / 1000);
  each.jitter = from_seconds(link.jitter_ms / 1000);
  each.mb_per_s = link.mb_per_s;
  std::vector<Fault> faults;
  if (each.delay + each.jitter > 0us) faults.emplace_back(each).kind = kDelay;
  if (each.rate > 0) faults.emplace_back(each).kind = kLoss;
  if (each.mb_per_s > 0) faults.emplace_back(each).kind = kThrottle;
  return faults;
}

Result<> check_trigger_is_live(const Fault& fault, const Topology& topology) {
  using enum FaultKind;
  if (fault.after.empty() ||
      (fault.kind != kKill && fault.kind != kRestart && fault.kind != kFreeze))
    return {};
  for (const std::string& target : targets_of(fault, topology)) {
    if (const NodeConfig* node = topology.find_node(target); node && node->serves_http()) {
      return fail(Cause::INVALID,
                  fmt::format("{} with \"after\" strikes {} only in simulation, as it serves HTTP",
                              name_of(fault.kind), target));
    }
  }
  return {};
}

ActorSet targets_of(const Fault& fault, const Topology& topology) {
  ActorSet actors;
  for (const std::string& name : fault.targets)
    actors.merge(actors_named(name, topology, strikes_devices(fault.kind)));
  return actors;
}

ActorSet peers_of(const Fault& fault, const Topology& topology) {
  ActorSet actors;
  for (const std::string& name : fault.peers) actors.merge(actors_named(name, topology, false));
  return actors;
}

}  // namespace nadcast
