// Rangaswami, Dimitrijević, Chang and Chan: Figures 4 to 7.
#include "lab/reproduce/paper.hpp"

#include <fmt/format.h>

#include <array>

#include "config/keys.hpp"
#include "lab/synthetic_title.hpp"
#include "media/scan.hpp"
#include "striping/drives/zoning.hpp"
#include "striping/schedule/cycle_time.hpp"
#include "striping/tree.hpp"

namespace nadcast::reproduce {
namespace {

constexpr std::array kTrees{"seq", "ptbt", "tbt"};
constexpr std::array kRatios{0.25, 0.5, 1.0, 2.0, 4.0};
constexpr std::array kSomeRatios{0.25, 1.0, 4.0};
constexpr std::array kModelledRatios{0.0, 0.05, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0};
constexpr std::array kMemoriesMb{8, 16, 32, 64};
constexpr const char* kRatioLabel = "Write-read ratio";

// What accounts for each kind of difference.
constexpr std::string_view kZonesDifferLess =
    "The fastest zone of Table II is only 52% faster than the slowest, and our baseline lies all "
    "over the disk, at about 16 MB/s of the fastest zone's 18.9. So no placement can gain much "
    "over 18% by transfer rate here. The paper does not say where its baseline's data lay.";
constexpr std::string_view kSeeksAreFew =
    "With rounds of over a second, seeks are a small part of a stream's cost, and one stream more "
    "or less is 7 to 9%.";
constexpr std::string_view kSameBuffers =
    "In the paper it gains by needing less memory. Here both orders hold two rounds of each "
    "stream, and by Figure 4 memory no longer limits at 32 MiB. What it gives is an early turn for "
    "new work.";
constexpr std::string_view kFullTreeCosts =
    "With the frame sizes that we assume, the full tree more than doubles what a recording writes. "
    "By Figure 6 it pays only below a ratio of 0.05.";
constexpr std::string_view kTreeGainsLess =
    "The gain grows as the ratio falls, and 0.25 is the lowest that is measured. With no "
    "recordings at all, Figure 6 gives 97%.";

struct Run {
  double ratio = 1;
  std::string tree = "auto";
  std::string strategies = "all";
  int memory_mb = 32;

  std::string chosen_tree() const {
    return tree == "auto" ? std::string(kTreeNames.at(static_cast<size_t>(tree_for(ratio)))) : tree;
  }
};

// A disk carries whole streams, so its limit lies somewhere below the next.
Estimate measured(const Bench& bench, const Run& run) {
  const Point point{"imp",
                    bench.sampling.seed,
                    {{"strategies", run.strategies},
                     {"tree", run.chosen_tree()},
                     {"write_read_ratio", fmt::format("{}", run.ratio)},
                     {"memory_mb", fmt::format("{}", run.memory_mb)},
                     {"hours", fmt::format("{}", bench.sampling.hours)},
                     {"warmup_hours", fmt::format("{}", bench.sampling.warmup_hours)}},
                    1.0 + run.memory_mb / 32.0};
  return {bench.measure(point, "streams").value, 0.5};
}

// The scenario's title and scans, as equations 5 to 7 want them.
CycleLoad load_of(const Config& config, double ratio, double streams) {
  constexpr std::array kSpeedOfLevel{2.0, 3.0, 6.0};
  const auto share_of = [](uint8_t level) {
    const char* frames = level == kPresentationLevel ? "IBBPBBPBB"
                         : level == kReferencedLevel ? "IPP"
                                                     : "I";
    return mean_size_of(frames) / mean_size_of("IBBPBBPBB") / stride_of(level);
  };
  CycleLoad load{streams * ratio / (1 + ratio), streams / (1 + ratio), 0.2, 6.4e6 / 8, 0, 0};
  const std::vector<uint8_t> levels = scan_levels_of(config, {}, ratio);
  for (const uint8_t level : levels) load.tree_share += share_of(level);
  for (uint8_t ideal = kKeyFrameLevel; const double speed : kSpeedOfLevel) {
    const auto above = std::ranges::upper_bound(levels, ideal++);
    load.scan_cost += speed *
                      share_of(above == levels.begin() ? kPresentationLevel : *std::prev(above)) /
                      kSpeedOfLevel.size();
  }
  return load;
}

// The most streams whose shortest cycle needs no more than the memory, at the speed that admission
// counts on.
Estimate modelled(const Run& run) {
  Config config;
  apply_settings(config, {{"preset", "imp"}, {"tree", run.chosen_tree()}});
  config.zoning = run.strategies != "none" && run.strategies != "cylinders";
  if (run.strategies == "none" || run.strategies == "zoning") config.cylinder_group = 0;
  const DriveModel& drive = *find_drive_model(config.device).value();
  const DeviceSpeed speed = placed_speed(config, drive, drive.capacity_bytes);
  for (int hundredths = 1;; ++hundredths) {
    const CycleLoad load = load_of(config, run.ratio, hundredths / 100.0);
    const std::optional<Duration> cycle = cycle_time(speed, load, 0);
    if (!cycle || buffer_bytes(load, *cycle) > run.memory_mb * static_cast<double>(kMiB))
      return {(hundredths - 1) / 100.0};
  }
}

template <class Function>
Estimate greatest_over_ratios(Function at) {
  Estimate greatest = at(kRatios.front());
  for (const double ratio : kRatios) {
    if (const Estimate next = at(ratio); next.value > greatest.value) greatest = next;
  }
  return greatest;
}

Figure memory(const Bench& bench) {
  Figure figure{.title = "Streams by the memory for their buffers",
                .method = "With all three strategies."};
  for (const char* tree : kTrees) {
    Plot& plot =
        figure.plots.emplace_back(Plot{.x_label = "Memory (MiB)",
                                       .y_label = "Streams",
                                       .title = fmt::format("Streams, with the tree {}", tree)});
    for (const double ratio : kSomeRatios) {
      plot.series.push_back(
          sweep(fmt::format("Write-read ratio {}", ratio), kMemoriesMb,
                [&](int mb) { return measured(bench, {ratio, tree, "all", mb}); }));
    }
    figure.claims.push_back(stated_between(
        {fmt::format("With {} at a ratio of 1: the streams with 32 MiB, of those with 64", tree),
         100 *
             (measured(bench, {1, tree}) / measured(bench, {1, tree, "all", kMemoriesMb.back()}))},
        85, 100));
  }
  return figure;
}

Figure trees(const Bench& bench) {
  Plot by_tree{kRatioLabel, "Streams"};
  for (const char* tree : kTrees)
    by_tree.series.push_back(
        sweep(tree, kRatios, [&](double ratio) { return measured(bench, {ratio, tree}); }));
  const auto ours = [&](double ratio) { return measured(bench, {ratio}); };
  const auto traditional = [&](double ratio) { return measured(bench, {ratio, "seq", "none"}); };
  const Estimate gain = greatest_over_ratios(
      [&](double ratio) { return percent_change(traditional(ratio), ours(ratio)); });
  Claim tbt_leads =
      stated_above({"At a ratio of 0.25: tbt, less ptbt",
                    measured(bench, {0.25, "tbt"}) - measured(bench, {0.25, "ptbt"}), " streams"});
  if (tbt_leads.verdict == Verdict::kDisagrees) tbt_leads.explanation = kFullTreeCosts;
  return {
      .title = "The three trees, and a traditional file system",
      .method = "The traditional one has only level 1, none of the strategies, and plain sweep.",
      .plots = {by_tree,
                {.x_label = kRatioLabel,
                 .y_label = "Streams",
                 .series = {sweep("auto, with all strategies", kRatios, ours),
                            sweep("Traditional", kRatios, traditional)},
                 .title = "Streams, against a traditional file system"}},
      .claims = {
          stated_above({"At a ratio of 4: seq, less tbt",
                        measured(bench, {4, "seq"}) - measured(bench, {4, "tbt"}), " streams"}),
          stated_above({"The greatest lead of ptbt over seq",
                        greatest_over_ratios([&](double ratio) {
                          return measured(bench, {ratio, "ptbt"}) - measured(bench, {ratio, "seq"});
                        }),
                        " streams"}),
          tbt_leads,
          stated_about({"The greatest gain over the traditional one", gain}, 100, 0.5,
                       kTreeGainsLess)}};
}

Figure model(const Bench& /*bench*/) {
  Figure figure{.title = "The three trees, by equations 3 to 7",
                .method =
                    "At the worst seeks and the slowest zone that each level's placement allows, "
                    "with 32 MiB.",
                .plots = {{kRatioLabel, "Streams"}}};
  for (const char* tree : kTrees)
    figure.plots[0].series.push_back(sweep(
        tree, kModelledRatios, [&](double ratio) { return modelled({ratio, tree}); },
        Source::kModel));
  for (const std::string tree : kTrees) {
    double lead = -1e9;
    for (const double ratio : kModelledRatios) {
      double best_other = 0;
      for (const char* other : kTrees)
        best_other = std::max(best_other, other == tree ? 0 : modelled({ratio, other}).value);
      lead = std::max(lead, modelled({ratio, tree}).value - best_other);
    }
    figure.claims.push_back(
        stated_above({"The greatest lead of " + tree + " over both others", {lead}, " streams"}));
  }
  return figure;
}

Figure strategies(const Bench& bench) {
  struct Step {
    const char* name;
    const char* without;
    const char* with;
    double paper_percent;
    double rounding;
    std::string_view if_far_off;
  };
  constexpr std::array kSteps{
      Step{"zoning placement", "none", "zoning", 65, 0.5, kZonesDifferLess},
      Step{"cylinder placement", "none", "cylinders", 10, 0.5, kSeeksAreFew},
      Step{"step-sweep", "placement", "all", 7.5, 2.5, kSameBuffers},
      Step{"all three", "none", "all", 75, 0.5, kZonesDifferLess}};
  Figure figure{
      .title = "What each strategy gains",
      .method =
          "Each ratio has the tree that auto gives it. Step-sweep is set against sweep with both "
          "placements; the paper gives 5 to 10% for it. A count can be one stream off either way, "
          "which is 7%, so a greatest gain of that size is within the noise."};
  for (const Step& step : kSteps) {
    const auto without = [&](double ratio) {
      return measured(bench, {ratio, "auto", step.without});
    };
    const auto with = [&](double ratio) { return measured(bench, {ratio, "auto", step.with}); };
    figure.plots.push_back(
        {.x_label = kRatioLabel,
         .y_label = "Streams",
         .series = {sweep("With", kRatios, with), sweep("Without", kRatios, without)},
         .title = fmt::format("Streams, with and without {}", step.name)});
    const Estimate gain = greatest_over_ratios(
        [&](double ratio) { return percent_change(without(ratio), with(ratio)); });
    figure.claims.push_back(
        stated_about({fmt::format("The greatest gain from {}", step.name), gain},
                     step.paper_percent, step.rounding, step.if_far_off));
    if (step.without != std::string_view("none")) continue;
    figure.findings.push_back(
        {fmt::format("The greatest gain from {} in what admission can promise", step.name),
         greatest_over_ratios([&](double ratio) {
           return percent_change(modelled({ratio, "auto", step.without}),
                                 modelled({ratio, "auto", step.with}));
         })});
  }
  return figure;
}

}  // namespace

Paper imp_paper() {
  return {
      .name = "imp",
      .title = "Reproducing Rangaswami and others",
      .citation =
          "R. Rangaswami, Z. Dimitrijević, E. Chang and S.-H. G. Chan, “Fine-grained Device "
          "Management in an Interactive Media Server”.",
      .method = {"The comparison is with the numbers that the paper's text states. Its plots "
                 "were not at hand.",
                 "One ST39102LW of Table II records, plays and scans real bytes at 6.4 Mbit/s. Its "
                 "seek curve is fitted to the paper's 1.1 ms for one cylinder, and an assumed mean "
                 "of 5.4 ms and longest of 12.2 ms. Frames are IBBPBBPBB, with assumed sizes of 10 "
                 "to 3 to 1. A fifth of those who read scan, at 3, 6 or 2 times the speed.",
                 "Each point is a search for the most streams with which no round overruns, no "
                 "viewer stalls and no recording falls behind. The round is as long as two rounds "
                 "of each stream fit in the memory. In place of an interval from batch means, each "
                 "count has half a stream either way."},
      .figures = {{"4", memory}, {"5", trees}, {"6", model}, {"7", strategies}},
      .sampling = {.hours = 0.005, .warmup_hours = 0}};
}

}  // namespace nadcast::reproduce
