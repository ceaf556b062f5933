// A seed's titles, its viewers, and the errands of its other users.
#include <fmt/core.h>

#include "lab/chaos/draw.hpp"
#include "striping/drives/drive_model.hpp"

namespace nadcast::chaos {
namespace {

constexpr size_t kMostViewersOfNarrowRing = 120;
constexpr double kBusiestScene = 2.5;
// A recording's viewers come so long after its beginning, and play it from there.
constexpr Duration kTimeShift = 12s;

std::vector<std::string> names_of(const Plan& plan) {
  std::vector<std::string> names = plan.titles;
  names.insert(names.end(), {"extra1", "extra2"});
  return names;
}

// Quiet and busy scenes, of a few segments each.
std::vector<uint32_t> draw_scenes(Dice& dice, const SyntheticTitle::Shape& shape) {
  std::vector<uint32_t> sizes;
  while (sizes.size() < shape.segments) {
    const double rate = one_of(dice, {0.3, 0.5, 1.0, 1.0, kBusiestScene});
    sizes.insert(sizes.end(), 1 + dice.below(4),
                 static_cast<uint32_t>(rate * static_cast<double>(shape.mean_segment_bytes)));
  }
  sizes.resize(shape.segments);
  return sizes;
}

// This is a rough estimate, since headroom, caching and batching all change the number.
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

size_t count_viewers(Dice& dice, const Plan& plan) {
  if (plan.has_careless_client) return static_cast<size_t>(streams_that_fit(plan) / 2);
  const double load = plan.is_crowded ? 2.5 : one_of(dice, {0.5, 1.5, 2.5});
  const size_t most = plan.is_crowded ? 7 * disks_of(plan.cluster).size() : 0;
  return std::min(std::max(most, kMostViewersOfNarrowRing),
                  static_cast<size_t>(load * streams_that_fit(plan)) + 3);
}

// A full link has no slack, so it is only the contingency that lets viewers return to it.
void keep_within_contingency(Plan& plan) {
  const double largest_unit =
      kUnitBytes * (plan.shape.segment_bytes.empty() ? 1 + plan.shape.variation : kBusiestScene);
  auto room = static_cast<int64_t>(static_cast<double>(plan.cluster.link_bytes_per_round()) *
                                   plan.cluster.contingency / largest_unit);
  for (ViewerPlan& viewer : plan.viewers) {
    if (!viewer.actions.empty() && room-- <= 0) viewer.actions.clear();
  }
}

// Half are timed so that a fault strikes in their midst, or has just struck.
Duration some_time(Dice& dice, const Plan& plan) {
  if (plan.faults.empty() || dice.chance(0.5)) return time_in(dice, 0s, kStorm);
  const FaultStep& step = one_of(dice, plan.faults);
  if (dice.chance(0.3))
    return std::min(step.at + step.fault.lasts.value_or(0us) + dice.between(0us, 2ms), kStorm);
  const Duration before = dice.between(0us, one_of<Duration>(dice, {10ms, 100ms, 2s}));
  return std::max(step.at - before, 0us);
}

// A put and perhaps a removal, or for a title that is there, the reverse.
void draw_changes(Dice& dice, Plan& plan, const std::string& name) {
  using enum Errand::Kind;
  const Duration at = some_time(dice, plan);
  const Errand::Kind first = name == plan.titles.back() ? kRemove : kPut;
  plan.errands.push_back({at, first, name});
  if (!dice.chance(0.6)) return;
  plan.errands.push_back(
      {std::min(at + time_in(dice, 1s, 15s), kStorm), first == kPut ? kRemove : kPut, name});
}

// Two puts of one name. Where the weather allows it, a file manager is away for the second.
void draw_race(Dice& dice, Plan& plan) {
  const Duration at = time_in(dice, 2s, kStorm - 20s);
  const bool is_slow = dice.chance(0.5);
  const Duration gap = is_slow ? time_in(dice, 0s, 6s) : time_in(dice, 0s, 600ms);
  plan.errands.push_back(
      {.at = at, .kind = Errand::Kind::kRacingPut, .title = "raced", .takes = is_slow ? 12s : 0s});
  plan.errands.push_back({.at = at + gap, .kind = Errand::Kind::kRacingPut, .title = "raced"});
  const std::vector<std::string> managers = nodes_of(plan.cluster, NodeRole::kFileManager);
  if (managers.size() == 1) return;
  // The gateway would send both to one cluster.
  const std::vector<std::string> clusters = some_of(dice, plan.cluster.clusters(), 2);
  for (size_t i = 0; i < 2; ++i)
    plan.errands[plan.errands.size() - 1 - i].disks =
        disks_of(plan.cluster.only_cluster(clusters[i]));
  if (plan.weather == Weather::kCalm || plan.weather == Weather::kDisks ||
      plan.weather == Weather::kLinks)
    return;
  plan.faults.push_back({at + gap / 2,
                         {.kind = one_of(dice, {FaultKind::kKill, FaultKind::kFreeze}),
                          .targets = {one_of(dice, managers)},
                          .lasts = gap / 2 + time_in(dice, 1s, 5s)}});
}

void draw_recording(Dice& dice, Plan& plan) {
  const Duration at = time_in(dice, 0s, 10s);
  plan.errands.push_back({at, Errand::Kind::kRecord, std::string(kRecordingName)});
  for (uint64_t i = 1 + dice.below(3); i > 0; --i) {
    plan.viewers.push_back({at + kTimeShift + time_in(dice, 0s, 10s), std::string(kRecordingName),
                            one_of(dice, {2s, 4s}), time_in(dice, 10s, 40s), dice.chance(0.5)});
  }
  std::ranges::stable_sort(plan.viewers, {}, &ViewerPlan::at);
}

}  // namespace

void draw_titles(Dice& dice, Plan& plan) {
  const Duration segment = one_of(dice, {1s, 2s});
  const Duration length = plan.is_crowded ? kStorm : time_in(dice, 24s, 44s);
  plan.shape = {static_cast<size_t>(length / segment), segment,
                static_cast<size_t>(kUnitBytes * segment / plan.cluster.round()),
                one_of(dice, {0.0, 0.2, 0.5})};
  if (dice.chance(0.25)) plan.shape.segment_bytes = draw_scenes(dice, plan.shape);
  for (uint64_t count = 2 + dice.below(3); plan.titles.size() < count;)
    plan.titles.push_back(TitleSet::name_of(count_of(plan.titles)));
  plan.has_scans = !plan.has_careless_client && dice.chance(0.2);
}

void draw_viewers(Dice& dice, Plan& plan) {
  const std::vector<std::string> names = names_of(plan);
  const double action_chance = one_of(dice, {0.0, 0.1, 0.4});
  for (size_t i = 0, count = count_viewers(dice, plan); i < count; ++i) {
    ViewerPlan viewer{
        time_in(dice, 0s, kStorm - 15s), one_of(dice, dice.chance(0.9) ? plan.titles : names),
        one_of(dice, {2s, 2s, 4s, 10s, 30s}), time_in(dice, 10s, 50s), dice.chance(0.5)};
    if (plan.is_crowded) {
      viewer.at /= 4;
      viewer.stay = kStorm;
      viewer.title = plan.titles[dice.below(plan.titles.size() - 1)];  // The last may be removed.
    }
    // Arrive with the previous viewer to form a batch, or soon after it to form an interval.
    if (i > 0 && dice.chance(0.3)) {
      const Duration gap = dice.chance(0.5) ? 0s : time_in(dice, 500ms, 4s);
      viewer.at = std::min(plan.viewers.back().at + gap, kStorm);
      viewer.title = plan.viewers.back().title;
    }
    while (viewer.actions.size() < 3 && dice.chance(action_chance))
      viewer.actions.push_back(draw_action(dice, plan));
    viewer.insists = dice.chance(0.1);
    plan.viewers.push_back(std::move(viewer));
  }
  for (uint64_t i = plan.has_scans ? 1 + dice.below(4) : 0; i > 0; --i) {
    plan.viewers.push_back({.at = time_in(dice, 0s, kStorm - 10s),
                            .title = plan.titles.front(),
                            .buffer = 4s,
                            .stay = 20s,
                            .speed = one_of(dice, {2, 4, 8, -2, -8})});
  }
  if (plan.weather == Weather::kCalm && plan.cluster.link_mb_per_s > 0)
    keep_within_contingency(plan);
  std::ranges::stable_sort(plan.viewers, {}, &ViewerPlan::at);
}

void draw_direct_viewers(Dice& dice, Plan& plan) {
  plan.cluster.direct = true;
  plan.cluster.direct = plan.cluster.why_not_direct().empty();
  for (ViewerPlan& viewer : plan.viewers)
    viewer.is_direct = plan.cluster.direct && viewer.speed == 1 && dice.chance(0.4);
}

void draw_shared_reads(Dice& dice, Plan& plan) {
  for (const ViewerPlan& viewer : plan.viewers) {
    if (viewer.title != kRecordingName && dice.chance(0.05))
      plan.errands.push_back({some_time(dice, plan), Errand::Kind::kGetShared, viewer.title});
  }
  std::ranges::stable_sort(plan.errands, {}, &Errand::at);
}

void draw_ladders(Dice& dice, Plan& plan) {
  plan.has_ladders = true;
  for (ViewerPlan& viewer : plan.viewers) {
    while (viewer.speed == 1 && viewer.actions.size() < 5 && dice.chance(0.4)) {
      viewer.actions.insert(
          viewer.actions.begin() + static_cast<ptrdiff_t>(dice.below(viewer.actions.size() + 1)),
          {ViewerPlan::Action::Kind::kSwitch, time_in(dice, 1s, 8s), dice.below(3)});
    }
  }
}

void draw_encoders(Dice& dice, Plan& plan) {
  for (Errand& errand : plan.errands) {
    if (errand.kind == Errand::Kind::kRecord && dice.chance(0.6))
      errand.kind = Errand::Kind::kRecordInTwo;
  }
  if (dice.chance(0.2))
    plan.errands.push_back({some_time(dice, plan), Errand::Kind::kStreamKey, "keyed"});
  std::ranges::stable_sort(plan.errands, {}, &Errand::at);
}

void draw_curator(Dice& dice, Plan& plan) {
  plan.cluster.keep_replaced_s = plan.cluster.keep_interrupted_s = 20;
  plan.errands.push_back({time_in(dice, 0s, 10s), Errand::Kind::kCurate});
  std::ranges::stable_sort(plan.errands, {}, &Errand::at);
}

void draw_errands(Dice& dice, Plan& plan) {
  using enum Errand::Kind;
  if (dice.chance(plan.cluster.clusters().size() > 1 ? 0.9 : 0.2)) draw_race(dice, plan);
  if (!plan.has_careless_client && dice.chance(0.15)) draw_recording(dice, plan);

  std::vector<std::string> names = names_of(plan);
  for (uint64_t i = 1 + dice.below(5); i > 0; --i)
    draw_changes(dice, plan, names[names.size() - 1 - dice.below(3)]);
  for (uint64_t i = dice.below(3); i > 0; --i)
    draw_changes(dice, plan, names.emplace_back(fmt::format("{}{}", kFilePrefix, i)));
  plan.errands.push_back({some_time(dice, plan), kPartialPut, fmt::format("{}-part", kFilePrefix)});
  plan.errands.push_back({some_time(dice, plan), kStaleRemoval, plan.titles.front()});

  // These reach a network node that has restarted since the gateway chose it.
  for (const auto& [at, fault] : plan.faults) {
    if (fault.kind == FaultKind::kRestart && fault.targets.front().starts_with("net"))
      plan.errands.push_back({at - 800us, kPut, fmt::format("early{}", plan.errands.size())});
  }

  for (int i = 0; i < 8; ++i) {
    const Duration at = some_time(dice, plan);
    const std::string name = one_of(dice, names);
    const size_t least_size = name.starts_with(kFilePrefix)
                                  ? 4 * kUnitBytes
                                  : plan.shape.segments * plan.shape.mean_segment_bytes / 4;
    plan.errands.push_back({at, kDownload, name, dice.below(least_size),
                            dice.chance(0.2) ? 0 : 1 + dice.below(20 * kUnitBytes)});
  }
  for (Duration at = 0s; at < kStorm; at += time_in(dice, 200ms, 3s))
    plan.errands.push_back({at, kList});
  // So often that the cluster would be full if each held its stream for four seconds.
  const Duration period = from_seconds(2 / streams_that_fit(plan));
  for (Duration at = 0s; plan.has_careless_client && at < kStorm - 10s; at += period)
    plan.errands.push_back({at, kOpenPlaylist, plan.titles.front(), dice.below(20)});
  std::ranges::stable_sort(plan.errands, {}, &Errand::at);
}

}  // namespace nadcast::chaos
