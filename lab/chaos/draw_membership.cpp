// How a seed's cluster changes shape: failovers, rebuilds, joins and retirements.
#include <fmt/core.h>

#include "lab/chaos/draw.hpp"

namespace nadcast::chaos {
namespace {

using enum FaultKind;

Duration some_time(Dice& dice) {
  return time_in(dice, 1s, kStorm - 10s);
}

void strike(Dice& dice, Plan& plan, Fault fault, Duration at) {
  if (is_lasting(fault.kind))
    fault.lasts = std::min(time_in(dice, 500ms, one_of<Duration>(dice, {4s, 30s})), kStorm - at);
  plan.faults.push_back({at, std::move(fault)});
}

bool may_strike_managers(const Plan& plan) {
  return plan.weather == Weather::kControl || plan.weather == Weather::kNetwork ||
         plan.weather == Weather::kBeyond;
}

void draw_standbys(Dice& dice, Plan& plan) {
  plan.cluster.add_standbys(one_of(dice, {1, 1, 2}));
  const std::vector<std::string> managers = nodes_of(plan.cluster, NodeRole::kFileManager);
  for (uint64_t i = may_strike_managers(plan) ? dice.below(3) : 0; i > 0; --i) {
    strike(dice, plan, {one_of(dice, {kKill, kFreeze, kPartition}), {one_of(dice, managers)}},
           some_time(dice));
  }
}

void draw_joiner(Dice& dice, Plan& plan) {
  using enum NodeRole;
  NodeConfig node{.role =
                      one_of(dice, {kNad, kNad, kNad, kStorage, kNetwork, kFileManager, kGateway})};
  node.name = fmt::format("new{}-{}", plan.joiners.size() + 1, name_of(node.role));
  if (node.role != kGateway) node.cluster = one_of(dice, plan.cluster.clusters());
  if (node.role == kNad) node.disks = {{node.name}};
  if (node.role == kStorage) node.disks = {{node.name + "-a"}, {node.name + "-b"}};
  const Duration at = some_time(dice);
  plan.joiners.push_back(node);
  plan.changes.push_back({at, MapChange::Kind::kJoin, node.name});
  const bool may_strike =
      node.disks.empty() ? may_strike_managers(plan) : plan.weather != Weather::kCalm;
  if (may_strike && dice.chance(0.4))
    strike(dice, plan, {one_of(dice, {kKill, kRestart, kFreeze}), {node.name}},
           at + time_in(dice, 100ms, 8s));
}

// Its nodes ask in any order, and again until their file manager is there.
void draw_new_cluster(Dice& dice, Plan& plan) {
  const std::string cluster = "east";
  std::vector<NodeConfig> nodes{{"east-filemanager", NodeRole::kFileManager},
                                {"east-net", NodeRole::kNetwork}};
  for (uint64_t disk = 1; disk <= fewest_disks(plan.cluster); ++disk) {
    const std::string name = fmt::format("east-nad{}", disk);
    nodes.push_back({.name = name, .role = NodeRole::kNad, .disks = {{name}}});
  }
  const Duration begins = time_in(dice, 1s, kStorm / 2);
  for (NodeConfig& node : nodes) {
    node.cluster = cluster;
    plan.joiners.push_back(node);
    plan.changes.push_back({begins + time_in(dice, 0s, 4s), MapChange::Kind::kJoin, node.name});
  }
  if (may_strike_managers(plan) && dice.chance(0.6)) {
    strike(dice, plan,
           {one_of(dice, {kKill, kRestart, kFreeze}),
            {dice.chance(0.5) ? nodes.front().name : one_of(dice, nodes).name}},
           begins + time_in(dice, 1s, 10s));
  }
}

void draw_retiree(Dice& dice, Plan& plan) {
  const Config& config = plan.cluster;
  const NodeRole role =
      one_of(dice, {NodeRole::kNad, NodeRole::kNad, NodeRole::kNetwork, NodeRole::kFileManager});
  const Topology own = config.only_cluster(one_of(dice, config.clusters()));
  const std::vector<std::string> names =
      role == NodeRole::kNad ? disks_of(own) : nodes_of(own, role);
  const std::string name = one_of(dice, names);
  const auto asks_for_it = [&](const Errand& put) {
    return std::ranges::count(put.disks, name) > 0;
  };
  if (std::ranges::any_of(plan.errands, asks_for_it)) return;
  if (role == NodeRole::kNad ? can_spare(config, name) : names.size() > 1)
    plan.changes.push_back({some_time(dice), MapChange::Kind::kRetire, name});
}

}  // namespace

void draw_membership(Dice& dice, Plan& plan) {
  Config& config = plan.cluster;
  if (dice.chance(0.5)) draw_standbys(dice, plan);
  if (plan.has_careless_client) return;
  if (dice.chance(0.4)) config.rebuild_after_s = one_of(dice, {3, 10});
  // With spares, a small cluster moves shards as a large one does.
  if (dice.chance(0.3)) config.spare_share = one_of(dice, {0.15, 0.25});
  for (uint64_t i = one_of(dice, {0, 0, 0, 1, 1, 3}); i > 0; --i) draw_joiner(dice, plan);
  if (dice.chance(0.4) && plan.retirements.empty()) draw_retiree(dice, plan);
  if (config.disk_count() >= kLeastWideRing) {
    if (dice.chance(0.3)) config.spare_share = 0;  // As in the papers' presets.
  } else if (dice.chance(0.08)) {
    draw_new_cluster(dice, plan);
  }
  std::ranges::stable_sort(plan.changes, {}, &MapChange::at);
}

}  // namespace nadcast::chaos
