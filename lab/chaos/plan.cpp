#include "lab/chaos/plan.hpp"

#include <fmt/core.h>

#include "lab/chaos/draw.hpp"
#include "lab/roles.hpp"
#include "striping/drives/drive_model.hpp"

namespace nadcast::chaos {
namespace {

constexpr size_t kUnitBytes = 1000;
constexpr size_t kMostViewers = 120;

void draw_nodes(Dice& dice, Config& config) {
  const auto [data, parity] = one_of<std::pair<uint64_t, uint64_t>>(
      dice, {{4, 2}, {4, 2}, {3, 2}, {2, 2}, {2, 1}, {3, 1}, {1, 1}, {1, 2}, {3, 3}});
  config.data_shards = data;
  config.parity_shards = parity;
  // With R disks lost, a file manager must still find a majority.
  uint64_t disks = std::max(data + parity, 2 * parity + 1) + dice.below(4);

  config.nodes = {{"gateway", NodeRole::kGateway}, {"filemanager", NodeRole::kFileManager}};
  for (uint64_t i = one_of(dice, {1, 2, 2, 3}), n = 1; n <= i; ++n)
    config.nodes.push_back({fmt::format("net{}", n), NodeRole::kNetwork});
  for (uint64_t i = one_of(dice, {0, 0, 1, 2}), n = 1; n <= i && disks > 2; ++n, disks -= 2) {
    const std::string name = fmt::format("storage{}", n);
    config.nodes.push_back(
        {.name = name, .role = NodeRole::kStorage, .disks = {{name + 'a'}, {name + 'b'}}});
  }
  for (uint64_t n = 1; n <= disks; ++n) {
    const std::string name = fmt::format("nad{}", n);
    config.nodes.push_back({.name = name, .role = NodeRole::kNad, .disks = {{name}}});
  }
}

Config draw_cluster(Dice& dice) {
  Config config;
  do {
    draw_nodes(dice, config);
  } while (!check_cluster(config));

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
  if (dice.chance(0.3)) config.scheduler = Scheduler::kIntegrated;
  if (dice.chance(0.3)) config.first_disk = FirstDisk::kHash;
  config.batching = dice.chance(0.7);
  config.network_cache_mb = one_of(dice, {0, 0, 0, 64});
  config.max_wait_s = one_of(dice, {3, 10});
  config.pause_after_s = one_of(dice, {4, 10});
  config.release_after_s = 20;
  return config;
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

bool can_spare(Config config, const std::string& disk) {
  for (NodeConfig& node : config.nodes)
    std::erase_if(node.disks, [&](const DiskConfig& own) { return own.name == disk; });
  return check_cluster(config).has_value();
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

// Roughly, as headroom, caching and batching all move it.
double streams_that_fit(const Plan& plan) {
  const Config& config = plan.cluster;
  if (plan.is_roomy()) return 15;
  const DriveModel* model = *find_drive_model(config.device);
  const double each = model ? seconds(config.round()) / seconds(model->speed().access)
                            : static_cast<double>(config.disk_streams);
  return each * static_cast<double>(disks_of(config).size()) / 2;
}

ViewerPlan::Action draw_action(Dice& dice, const Plan& plan) {
  using enum ViewerPlan::Action::Kind;
  return {one_of(dice, {kSeek, kSeek, kPause, kPause, kChangeNode}), time_in(dice, 1s, 12s),
          dice.below(plan.shape.segments), time_in(dice, 1s, 25s)};
}

void draw_viewers(Dice& dice, Plan& plan, const std::vector<std::string>& names) {
  const double load = plan.is_crowded ? 2.5 : one_of(dice, {0.5, 1.5, 2.5});
  const double restless = one_of(dice, {0.0, 0.1, 0.4});
  const auto count = std::min(kMostViewers, static_cast<size_t>(load * streams_that_fit(plan)) + 3);
  for (size_t i = 0; i < count; ++i) {
    ViewerPlan viewer{
        time_in(dice, 0s, kStorm - 15s), one_of(dice, dice.chance(0.9) ? plan.titles : names),
        one_of(dice, {2s, 2s, 4s, 10s, 30s}), time_in(dice, 10s, 50s), dice.chance(0.5)};
    if (plan.is_crowded) {
      viewer.at /= 4;
      viewer.stay = kStorm;
      viewer.title = plan.titles[dice.below(plan.titles.size() - 1)];  // The last may be removed.
    }
    // Together with the one before for a batch, or soon after it for an interval.
    if (i > 0 && dice.chance(0.3)) {
      const Duration gap = dice.chance(0.5) ? 0s : time_in(dice, 500ms, 4s);
      viewer.at = std::min(plan.viewers.back().at + gap, kStorm);
      viewer.title = plan.viewers.back().title;
    }
    while (viewer.actions.size() < 3 && dice.chance(restless))
      viewer.actions.push_back(draw_action(dice, plan));
    plan.viewers.push_back(std::move(viewer));
  }
  std::ranges::stable_sort(plan.viewers, {}, &ViewerPlan::at);
}

void draw_errands(Dice& dice, Plan& plan, const std::vector<std::string>& names) {
  using enum Errand::Kind;
  // Half are timed so that a fault strikes in their midst, or just as they have ended.
  const auto some_time = [&] {
    if (plan.faults.empty() || dice.chance(0.5)) return time_in(dice, 0s, kStorm);
    const Duration before = dice.between(0us, one_of<Duration>(dice, {10ms, 100ms, 2s}));
    return std::max(one_of(dice, plan.faults).at - before, 0us);
  };
  for (uint64_t i = 1 + dice.below(5); i > 0; --i) {
    const std::string& name = names[names.size() - 1 - dice.below(3)];
    const Duration at = some_time();
    const Errand::Kind first = name == plan.titles.back() ? kRemove : kPut;
    plan.errands.push_back({at, first, name});
    if (dice.chance(0.6)) {
      plan.errands.push_back(
          {std::min(at + time_in(dice, 1s, 15s), kStorm), first == kPut ? kRemove : kPut, name});
    }
  }
  const size_t least_size = plan.shape.segments * plan.shape.mean_segment_bytes / 2;
  for (int i = 0; i < 8; ++i) {
    plan.errands.push_back({some_time(), kDownload, one_of(dice, names), dice.below(least_size),
                            dice.chance(0.2) ? 0 : 1 + dice.below(20 * kUnitBytes)});
  }
  for (Duration at = 0s; at < kStorm; at += time_in(dice, 200ms, 3s))
    plan.errands.push_back({at, kList});
  std::ranges::stable_sort(plan.errands, {}, &Errand::at);
}

}  // namespace

const std::vector<std::string_view>& weather_names() {
  static const std::vector<std::string_view> kNames{"calm",    "disks", "control",
                                                    "network", "power", "beyond"};
  return kNames;
}

Plan draw_plan(uint64_t seed, std::optional<Weather> weather) {
  using enum Weather;
  Dice dice(seed);
  const Weather drawn = one_of(dice, {kDisks, kDisks, kDisks, kDisks, kControl, kControl, kNetwork,
                                      kNetwork, kNetwork, kPower, kBeyond, kBeyond});
  Plan plan{seed, weather.value_or(drawn), draw_cluster(dice)};

  if (dice.chance(0.25)) make_crowded(dice, plan);

  const Duration segment = one_of(dice, {1s, 2s});
  const Duration length = plan.is_crowded ? kStorm : time_in(dice, 24s, 44s);
  plan.shape = {static_cast<size_t>(length / segment), segment,
                static_cast<size_t>(kUnitBytes * segment / plan.cluster.round()),
                one_of(dice, {0.0, 0.2, 0.5})};
  for (uint64_t count = 2 + dice.below(3); plan.titles.size() < count;)
    plan.titles.push_back(TitleSet::name_of(count_of(plan.titles)));
  std::vector<std::string> names = plan.titles;
  names.insert(names.end(), {"extra1", "extra2"});

  draw_retirements(dice, plan);
  draw_viewers(dice, plan, names);
  plan.faults = draw_faults(dice, plan.weather, plan.cluster);
  draw_errands(dice, plan, names);
  return plan;
}

std::vector<std::string> disks_of(const Config& config) {
  std::vector<std::string> names;
  for (const NodeConfig& node : config.nodes) {
    for (const DiskConfig& disk : node.disks) names.push_back(disk.name);
  }
  return names;
}

std::vector<std::string> nodes_of(const Config& config, NodeRole role) {
  std::vector<std::string> names;
  for (const NodeConfig& node : config.nodes) {
    if (node.role == role) names.push_back(node.name);
  }
  return names;
}

}  // namespace nadcast::chaos
