#include "lab/chaos/plan.hpp"

#include "lab/chaos/draw.hpp"

namespace nadcast::chaos {

Plan draw_plan(uint64_t seed, std::optional<Weather> weather) {
  using enum Weather;
  Dice dice(seed);
  const Weather drawn =
      one_of(dice, {kDisks, kDisks, kDisks, kDisks, kControl, kControl, kNetwork, kNetwork,
                    kNetwork, kPower, kBeyond, kBeyond, kLinks, kLinks});
  Plan plan{seed, weather.value_or(drawn)};
  draw_cluster(dice, plan);
  draw_titles(dice, plan);
  draw_viewers(dice, plan);
  plan.faults = draw_faults(dice, plan.weather, plan.cluster);
  draw_errands(dice, plan);
  draw_finer_faults(dice, plan);
  draw_membership(dice, plan);
  if (dice.chance(0.3)) plan.cluster.coordination = Coordination::kRing;
  // Too little for viewers of all the titles.
  if (!plan.has_careless_client && dice.chance(0.12)) {
    const auto title_bytes =
        static_cast<double>(plan.shape.segments * plan.shape.mean_segment_bytes);
    plan.cluster.network_memory_mb = one_of(dice, {1.5, 2.5}) * title_bytes / kMiB;
  }
  if (dice.chance(0.25)) draw_direct_viewers(dice, plan);
  draw_shared_reads(dice, plan);
  if (!plan.has_careless_client && dice.chance(0.25)) draw_ladders(dice, plan);
  draw_encoders(dice, plan);
  if (dice.chance(plan.cluster.clusters().size() > 1 ? 0.8 : 0.3)) draw_curator(dice, plan);
  std::ranges::stable_sort(plan.faults, {}, &FaultStep::at);
  return plan;
}

Config Plan::whole() const {
  Config config = cluster;
  config.nodes.insert(config.nodes.end(), joiners.begin(), joiners.end());
  return config;
}

void Plan::fit_faults_to_coordination() {
  if (cluster.coordination != Coordination::kRing) return;
  for (auto& [at, fault] : faults) {
    std::ranges::replace(fault.messages, std::string("reserve"), std::string("news"));
    std::ranges::replace(fault.messages, std::string("settle"), std::string("handOver"));
    if (fault.after == "reserve" || fault.after == "settle") fault.after = "news";
  }
}

void Plan::drop_idle_joiners() {
  std::erase_if(joiners, [&](const NodeConfig& node) {
    return std::ranges::count(changes, node.name, &MapChange::name) == 0;
  });
  const Config config = whole();
  std::erase_if(faults, [&](const FaultStep& step) { return !check_fault(step.fault, config); });
}

bool destroys(const Fault& fault) {
  using enum FaultKind;
  return fault.kind == kCorrupt || fault.kind == kCorruptIndex || fault.kind == kWipe;
}

std::vector<std::string> disks_of(const Topology& config) {
  std::vector<std::string> names;
  for (const NodeConfig& node : config.nodes) {
    for (const DiskConfig& disk : node.disks) names.push_back(disk.name);
  }
  return names;
}

std::vector<std::string> nodes_of(const Topology& config, NodeRole role) {
  std::vector<std::string> names;
  for (const NodeConfig& node : config.nodes) {
    if (node.role == role) names.push_back(node.name);
  }
  return names;
}

}  // namespace nadcast::chaos
