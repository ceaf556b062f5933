// A seed's nodes and settings, and the disks that it retires.
#include <fmt/core.h>

#include "cluster/roles.hpp"
#include "lab/chaos/draw.hpp"

namespace nadcast::chaos {
namespace {

// Seeds with wide rings take ten times as long as the others.
constexpr double kShareOfWideRings = 0.07;

// The names in every cluster but the first begin with that of the cluster.
void add_cluster(Dice& dice, Config& config, const std::string& cluster, uint64_t disks) {
  const auto add = [&](NodeRole role, const std::string& name) -> NodeConfig& {
    NodeConfig& node =
        config.nodes.emplace_back(cluster.empty() ? name : cluster + '-' + name, role);
    node.cluster = cluster;
    return node;
  };
  add(NodeRole::kFileManager, "filemanager");
  for (uint64_t i = one_of(dice, {1, 2, 2, 3}), n = 1; n <= i; ++n)
    add(NodeRole::kNetwork, fmt::format("net{}", n));
  for (uint64_t i = one_of(dice, {0, 0, 1, 2}), n = 1; n <= i && disks > 2; ++n, disks -= 2) {
    NodeConfig& node = add(NodeRole::kStorage, fmt::format("storage{}", n));
    node.disks = {{node.name + 'a'}, {node.name + 'b'}};
  }
  for (uint64_t n = 1; n <= disks; ++n) {
    NodeConfig& node = add(NodeRole::kNad, fmt::format("nad{}", n));
    node.disks = {{node.name}};
  }
}

void draw_nodes(Dice& dice, Config& config, bool is_wide) {
  const auto [data, parity] = one_of<std::pair<uint64_t, uint64_t>>(
      dice, {{4, 2}, {4, 2}, {3, 2}, {2, 2}, {2, 1}, {3, 1}, {1, 1}, {1, 2}, {3, 3}});
  config.data_shards = data;
  config.parity_shards = parity;
  config.nodes = {{"gateway", NodeRole::kGateway}};
  if (is_wide)
    return add_cluster(dice, config, "",
                       one_of<size_t>(dice, {kLeastWideRing, 23, 30, 48, 60, 64}));

  const uint64_t least = fewest_disks(config);
  add_cluster(dice, config, "", least + dice.below(4));
  if (!dice.chance(0.15)) return;
  add_cluster(dice, config, "b", least + dice.below(2));
  if (dice.chance(0.4)) add_cluster(dice, config, "c", least);
}

void draw_settings(Dice& dice, Config& config) {
  if (dice.chance(0.4)) {
    // Rounds so short that a few seeks fill them.
    config.device = "atlas3";
    config.round_ms = one_of(dice, {100, 125, 200});
  } else {
    config.round_ms = one_of(dice, {250, 500, 500});
    config.disk_streams = one_of(dice, {0, 0, 4, 8});
  }
  config.contingency = one_of(dice, {0.1, 0.25});
  config.disk_cache_mb = one_of(dice, {0.0, 8.0, 30.0, 200.0}) * kUnitBytes / kMiB;
  if (dice.chance(0.1)) config.disk_cache = DiskCache::kLru;
  if (dice.chance(0.2)) config.cache_charge = CacheCharge::kRounded;
  if (dice.chance(0.2)) config.coordination = Coordination::kRounds;
  if (dice.chance(0.3)) config.scheduler = "integrated";
  if (dice.chance(0.3)) config.first_disk = FirstDisk::kHash;
  config.batching = dice.chance(0.7);
  config.network_cache_mb = one_of(dice, {0, 0, 0, 64});
  config.max_wait_s = one_of(dice, {3, 10});
  config.pause_after_s = one_of(dice, {4, 10});
  config.release_after_s = 20;
}

// Other seeds are seldom full for long, as viewers come and go and share their streams.
void make_crowded(Dice& dice, Plan& plan) {
  plan.is_crowded = true;
  plan.cluster.device = "atlas3";
  plan.cluster.disk_streams = 0;
  plan.cluster.round_ms = 100;
  plan.cluster.network_cache_mb = 0;
  plan.cluster.batching = dice.chance(0.3);
}

// The techniques that a cluster uses only if it is told to.
void draw_techniques(Dice& dice, Config& config) {
  if (dice.chance(0.15)) {
    const auto units = static_cast<double>(one_of(dice, {8, 16, 40}));
    config.link_mb_per_s = units * kUnitBytes / kMiB / seconds(config.round());
  }
  if (dice.chance(0.15)) {
    config.placement = RingOrder::kGroups;
    config.group_size = config.data_shards + config.parity_shards + dice.below(2);
    if (!check_cluster(config)) config.group_size = 0;
  }
}

void draw_retirements(Dice& dice, Plan& plan) {
  const std::string disk = one_of(dice, disks_of(plan.cluster));
  if (!dice.chance(0.35) || !can_spare(plan.cluster, disk)) return;
  const Duration at = time_in(dice, 5s, kStorm - 15s);
  if (dice.chance(0.3)) {
    // A retirement that is taken back is also how a cluster grows.
    plan.cluster.retire = {disk};
    plan.retirements.push_back({at, {}});
    return;
  }
  plan.retirements.push_back({at, {disk}});
  if (dice.chance(0.3)) plan.retirements.push_back({at + time_in(dice, 1s, 12s), {}});
}

}  // namespace

uint64_t fewest_disks(const Config& config) {
  return std::max(config.data_shards + config.parity_shards, 2 * config.parity_shards + 1);
}

bool can_spare(const Config& config, const std::string& disk) {
  Config without = config;
  without.retire.push_back(disk);
  const size_t disks = config.only_cluster(config.cluster_of(*config.node_of(disk))).disk_count();
  return disks > fewest_disks(config) && check_cluster(without).has_value();
}

void draw_cluster(Dice& dice, Plan& plan) {
  Config& config = plan.cluster;
  const bool is_wide = dice.chance(kShareOfWideRings);
  do {
    draw_nodes(dice, config, is_wide);
  } while (!check_cluster(config));
  draw_settings(dice, config);

  if (dice.chance(is_wide ? 0.5 : 0.25)) {
    make_crowded(dice, plan);
  } else if (!is_wide && config.clusters().size() == 1 && dice.chance(0.06)) {
    plan.has_careless_client = true;
    config.device = "native";
    config.round_ms = 250;
    config.disk_streams = 8;
    config.max_wait_s = 10;
    config.scheduler = "adaptive";
    return;
  }
  draw_techniques(dice, config);
  if (config.clusters().size() == 1) draw_retirements(dice, plan);
}

}  // namespace nadcast::chaos
