// Faults that strike a link's rate, one type of message, one moment, or a viewer.
#include "lab/chaos/draw.hpp"

namespace nadcast::chaos {
namespace {

using enum FaultKind;
using Names = std::vector<std::string>;

void add(Dice& dice, Plan& plan, Fault fault) {
  const Duration at = time_in(dice, 1s, kStorm - 10s);
  if (is_lasting(fault.kind))
    fault.lasts = std::min(time_in(dice, 200ms, one_of<Duration>(dice, {2s, 20s})), kStorm - at);
  if (check_fault(fault, plan.cluster)) plan.faults.push_back({at, std::move(fault)});
}

Fault throttle(Dice& dice, const Plan& plan) {
  const Names targets = one_of<Names>(
      dice, {disks_of(plan.cluster), nodes_of(plan.cluster, NodeRole::kNetwork), {"filemanager"}});
  const double units_a_round = one_of(dice, {1.0, 4.0, 16.0});
  return {.kind = kThrottle,
          .targets = {one_of(dice, targets)},
          .one_way = dice.chance(0.3),
          .mb_per_s = units_a_round * kUnitBytes / kMiB / seconds(plan.cluster.round())};
}

Fault fault_of_one_type(Dice& dice) {
  return {.kind = one_of(dice, {kLoss, kLoss, kDelay, kDuplicate}),
          .targets = {std::string(kAllTargets)},
          .rate = one_of(dice, {0.3, 1.0}),
          .delay = one_of<Duration>(dice, {300ms, 2s}),
          .messages = some_of(dice,
                              {"reserve", "verdict", "settle", "requestStream", "streamAdmitted",
                               "endStream", "heartbeat", "read", "shard", "written"},
                              1 + dice.below(2))};
}

// These land in the midst of a conversation, which a time drawn at random seldom does.
Fault fault_after_message(Dice& dice, const Plan& plan) {
  Fault fault{one_of(dice, {kKill, kRestart, kFreeze})};
  const bool strikes_manager = dice.chance(0.75);
  fault.targets = {one_of(
      dice, nodes_of(plan.cluster, strikes_manager ? NodeRole::kFileManager : NodeRole::kNetwork))};
  fault.after = strikes_manager
                    ? one_of(dice, {"reserve", "reserve", "settle", "streamAdmitted", "putBegun"})
                    : one_of(dice, {"requestStream", "write", "jumpStream"});
  return fault;
}

// Every promise holds across such a link.
void declare_far_site(Dice& dice, Config& cluster) {
  Names nodes;
  for (const NodeConfig& node : cluster.nodes) nodes.push_back(node.name);
  cluster.sites["far"] = some_of(dice, nodes, 1 + dice.below(nodes.size() / 2));
  cluster.links.push_back({.one_side = {"far"},
                           .other_side = {std::string(kAllTargets)},
                           .one_way = dice.chance(0.3),
                           .delay_ms = one_of(dice, {2.0, 20.0}),
                           .jitter_ms = one_of(dice, {0.0, 5.0})});
}

void make_viewers_unruly(Dice& dice, Plan& plan) {
  using enum ViewerPlan::Action::Kind;
  for (ViewerPlan& viewer : plan.viewers) {
    if (viewer.speed != 1 || !dice.chance(0.15)) continue;
    viewer.actions.push_back({one_of(dice, {kSlowDown, kReset, kVanish}), time_in(dice, 1s, 12s), 0,
                              time_in(dice, 1s, 15s)});
  }
}

}  // namespace

void draw_finer_faults(Dice& dice, Plan& plan) {
  if (plan.weather == Weather::kCalm) return;
  if (plan.weather == Weather::kNetwork && dice.chance(0.4)) add(dice, plan, throttle(dice, plan));
  if (plan.weather == Weather::kNetwork && dice.chance(0.4))
    add(dice, plan, fault_of_one_type(dice));
  if ((plan.weather == Weather::kControl || plan.weather == Weather::kNetwork) && dice.chance(0.5))
    add(dice, plan, fault_after_message(dice, plan));
  if (plan.weather == Weather::kDisks && dice.chance(0.1)) declare_far_site(dice, plan.cluster);
  if (dice.chance(0.25)) make_viewers_unruly(dice, plan);
}

}  // namespace nadcast::chaos
