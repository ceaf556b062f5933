// What each mode of coordination costs, as points of the scenario `coordination`, against the
// targets that the mode `ring` was built to.
#include <fmt/format.h>

#include <array>
#include <cmath>

#include "lab/reproduce/paper.hpp"

namespace nadcast::reproduce {
namespace {

constexpr std::array kModes{"updates", "rounds", "ring"};
constexpr std::array kSizes{8, 15, 30, 60, 120, 240, 480, 960};
constexpr int kUsualSize = 120;
constexpr int kLiveSize = 48;
constexpr int kLargeSize = 10'000;
constexpr double kRequestsPerDisk = 0.003625;  // A second, as in the scenario.
constexpr double kRoundsPerSecond = 2;

constexpr const char* kAllPerRound = "overhead/per_round/messages";
constexpr const char* kManagerPerRound = "overhead/manager_per_round/messages";
constexpr const char* kPerAdmission = "overhead/per_admission/messages";
constexpr const char* kAdmissions = "overhead/admissions_per_round";
constexpr const char* kMedianLatency = "overhead/admission_latency_ms/median";

using Settings = std::map<std::string, std::string>;

struct Run {
  std::string mode;
  int disks = kUsualSize;
  Settings settings;
  bool is_live = false;
};

Estimate measure(const Bench& bench, const Run& run, const std::string& key) {
  Point point{"coordination", bench.sampling.seed, run.settings,
              static_cast<double>(run.disks) * run.disks, run.is_live};
  point.settings.insert({{"coordination", run.mode},
                         {"disks", fmt::to_string(run.disks)},
                         {"minutes", fmt::format("{:.4g}", 60 * bench.sampling.hours)},
                         {"warmup_s", fmt::format("{:.4g}", 3600 * bench.sampling.warmup_hours)}});
  return bench.measure(point, key);
}

Settings uncached() {
  return {{"disk_cache_mb", "0"}};
}

Settings with_links(std::string_view side, std::string_view key, double value) {
  if (value == 0) return {};
  return {{"links", fmt::format(R"([{{"between":["{}","all"],"{}":{}}}])", side, key, value)}};
}

// A series for each mode.
template <class Xs, class RunAt>
Plot plot_of(const Bench& bench, const char* x_label, const Xs& xs, RunAt run_at,
             const char* y_label, const char* key, double factor = 1) {
  Plot plot{x_label, y_label};
  for (const char* mode : kModes) {
    plot.series.push_back(
        sweep(mode, xs, [&](auto x) { return factor * measure(bench, run_at(mode, x), key); }));
  }
  return plot;
}

template <class Xs, class RunAt>
std::vector<Plot> costs_against(const Bench& bench, const char* x_label, const Xs& xs,
                                RunAt run_at) {
  const auto plot = [&](const char* y_label, const char* key, double factor = 1) {
    return plot_of(bench, x_label, xs, run_at, y_label, key, factor);
  };
  return {plot("Messages for an admission", kPerAdmission),
          plot("The file manager's messages in a round", kManagerPerRound),
          plot("All messages in a round", kAllPerRound),
          plot("Control bytes for a million of video", "control_share", 1e6),
          plot("Streams", "streams"),
          plot("Median admission latency (ms)", kMedianLatency)};
}

// The size at which `value_at` is greatest, and that value.
template <class ValueAt>
Finding worst_size(std::string_view what, const char* unit, ValueAt value_at, double sign = 1,
                   std::span<const int> sizes = kSizes) {
  Finding worst{"", {NAN}, unit};
  for (const int disks : sizes) {
    const Estimate value = value_at(disks);
    if (!worst.ours.known() || sign * value.value > sign * worst.ours.value)
      worst = {fmt::format("{}, at its worst: on {} disks", what, disks), value, unit};
  }
  return worst;
}

Figure size_figure(const Bench& bench) {
  const auto ring = [&](int disks, const char* key, const Settings& settings = {}) {
    return measure(bench, {"ring", disks, settings}, key);
  };
  const auto beyond_admissions = [&](int disks) {
    return ring(disks, kManagerPerRound) - 20 * ring(disks, kAdmissions);
  };
  const auto share_of_streams = [&](int disks) {
    return 100 * (ring(disks, "streams") / measure(bench, {"updates", disks}, "streams"));
  };
  return {
      .title = "The size of the ring",
      .method =
          "Titles and requests grow with the disks. Most admissions are cached. An admission's "
          "messages are all that concern tickets and streams, but for the hand-overs of `ring`, "
          "which each disk sends in every round anyway. The claims are for `ring`.",
      .plots = costs_against(bench, "Disks", kSizes,
                             [](const char* mode, int disks) { return Run{mode, disks}; }),
      .claims = {
          stated_below(
              worst_size("Messages for an uncached admission", "",
                         [&](int disks) { return ring(disks, kPerAdmission, uncached()); }),
              20),
          stated_below(worst_size("Messages for an admission with the cache on", "",
                                  [&](int disks) { return ring(disks, kPerAdmission); }),
                       20),
          stated_below(worst_size("The file manager's messages in a round, less 20 an admission",
                                  "", beyond_admissions),
                       40),
          stated_below(worst_size("Control bytes for a million of video", "",
                                  [&](int disks) { return 1e6 * ring(disks, "control_share"); }),
                       300),
          stated_above(worst_size("Streams, against `updates`", "%", share_of_streams, -1), 98)}};
}

Figure victim_figure(const Bench& bench) {
  const auto run_at = [](const char* mode, int disks) {
    return Run{mode,
               disks,
               {{"titles.count", fmt::to_string(disks / 2)},
                {"titles.duration_s", "600"},
                {"disk_cache_mb", "2"},
                {"batching", "false"},
                {"workload.1.rate_per_s", fmt::to_string(0.03 * disks)}}};
  };
  constexpr std::array kFewSizes{15, 30, 60, 120, 240};
  constexpr const char* kKey = "overhead/per_victimization/messages";
  return {
      .title = "Victimizations",
      .method =
          "Fewer and shorter titles, more requests and 2 MiB of cache, so that newcomers send "
          "longer intervals back to disk. Every message that carries part of such a "
          "transaction counts.",
      .plots = {plot_of(bench, "Disks", kFewSizes, run_at, "Messages for a victimization", kKey)},
      .claims = {stated_below({"Messages for a victimization on 240 disks",
                               measure(bench, run_at("ring", 240), kKey), ""},
                              20)}};
}

Figure rate_figure(const Bench& bench) {
  return {.title = "The rate of requests",
          .method = "On 120 disks, with titles of ten minutes, so that streams also end.",
          .plots = costs_against(bench, "Requests a second", std::array{0.25, 0.5, 1.0, 2.0, 4.0},
                                 [](const char* mode, double rate) {
                                   return Run{mode,
                                              kUsualSize,
                                              {{"titles.duration_s", "600"},
                                               {"workload.0.rate_per_s", "1"},
                                               {"workload.1.rate_per_s", fmt::to_string(rate)}}};
                                 })};
}

Figure delay_figure(const Bench& bench) {
  const auto latency = [&](const char* mode, double delay_ms) {
    return measure(bench, {mode, kUsualSize, with_links("nad7", "delay_ms", delay_ms)},
                   kMedianLatency);
  };
  return {
      .title = "Link delay",
      .method = "On 120 disks. The plots are with the same delay on every link, each way.",
      .plots = costs_against(bench, "Delay (ms)", std::array{0.0, 5.0, 20.0, 100.0, 200.0},
                             [](const char* mode, double delay_ms) {
                               return Run{mode, kUsualSize,
                                          with_links("all", "delay_ms", delay_ms)};
                             }),
      .claims = {stated_below({"Rise of the median latency in `ring`, with one disk 100 ms away",
                               percent_change(latency("ring", 0), latency("ring", 100))},
                              5)},
      .findings = {{"Median latency in `updates`, with that disk", latency("updates", 100), " ms"},
                   {"Median latency in `ring`, with that disk", latency("ring", 100), " ms"}}};
}

Figure loss_figure(const Bench& bench) {
  return {
      .title = "Loss",
      .method =
          "On 120 disks, with the same loss on every link. In `ring`, a transaction whose owner "
          "seems silent asks all disks, and a lost hand-over has its sender called on.",
      .plots = costs_against(bench, "Messages lost (%)", std::array{0.0, 0.1, 0.3, 1.0, 3.0},
                             [](const char* mode, double percent) {
                               return Run{mode, kUsualSize,
                                          with_links("all", "loss", percent / 100)};
                             })};
}

// The file manager's messages in a round, counted from the protocol.
double modelled(std::string_view mode, double disks, double admissions) {
  constexpr double kOtherHeartbeats = 3;
  constexpr double kLookUpAndTicket = 4;
  constexpr double kNewsAndVerdict = 9;
  if (mode == "ring") {
    const double reports = 1 + std::min(disks / 4, 8.0);
    return kOtherHeartbeats + reports + admissions * (kLookUpAndTicket + kNewsAndVerdict);
  }
  return kOtherHeartbeats + (mode == "rounds" ? 2 : 1) * disks +
         admissions * (kLookUpAndTicket + 3 * disks);
}

Run on_48_disks(const char* mode, bool is_live) {
  return {mode, kLiveSize, {{"minutes", "1"}, {"warmup_s", "20"}, {"disk_cache_mb", "0"}}, is_live};
}

Figure formula_figure(const Bench& bench) {
  Figure figure{
      .title = "Formulas, and 10,000 disks",
      .method =
          "With N disks and A uncached admissions in a round, the file manager sends and receives "
          "3 + N + A(4 + 3N) messages in `updates`, N more in `rounds`, and 4 + min(N/4, 8) + 13A "
          "in `ring`, whose disks send each other N more. The limit takes its processor time for "
          "a message from the live run of `updates`, and counts messages alone: in every mode its "
          "copy of the ledgers also takes time for each disk of a ring."};
  Plot& plot = figure.plots.emplace_back("Disks", "The file manager's messages in a round");
  const Run live = on_48_disks("updates", true);
  const Estimate cpu_s_per_round =
      measure(bench, live, "overhead/cpu_s/filemanager") / measure(bench, live, "overhead/rounds");
  const double cpu_s_per_message = (cpu_s_per_round / measure(bench, live, kManagerPerRound)).value;
  figure.findings.push_back({"Processor time for a message", {1e6 * cpu_s_per_message}, " µs"});
  // The largest takes too long to be run again for this.
  const std::span<const int> sizes = std::span(kSizes).first(kSizes.size() - 1);
  for (const char* mode : kModes) {
    const auto measured = [&](int disks) {
      return measure(bench, {mode, disks, uncached()}, kManagerPerRound);
    };
    const auto model = [&](int disks) {
      return Estimate{
          modelled(mode, disks, measure(bench, {mode, disks, uncached()}, kAdmissions).value)};
    };
    plot.series.push_back(sweep(mode, sizes, measured));
    plot.series.push_back(sweep(fmt::format("{}, formula", mode), sizes, model, Source::kModel));
    figure.claims.push_back(stated_below(
        worst_size(
            fmt::format("Error of the formula for `{}`", mode), "%",
            [&](int disks) {
              return Estimate{std::abs(percent_change(measured(disks), model(disks)).value)};
            },
            1, sizes),
        15));

    const double idle = kRoundsPerSecond * modelled(mode, kLargeSize, 0);
    const double each = modelled(mode, kLargeSize, 1) - modelled(mode, kLargeSize, 0);
    const double needed = idle + each * kRequestsPerDisk * kLargeSize;
    figure.findings.insert(
        figure.findings.end(),
        {{fmt::format("`{}` on 10,000 disks: messages a second at this load", mode), {needed}, ""},
         {fmt::format("`{}` on 10,000 disks: admissions a second that one core allows", mode),
          {std::max(1 / cpu_s_per_message - idle, 0.0) / each},
          ""}});
  }
  return figure;
}

Figure live_figure(const Bench& bench) {
  Figure figure{.title = "Simulated against live",
                .method =
                    "48 disks for a minute without a cache, on virtual time and as real processes, "
                    "with the same requests."};
  for (const auto& [label, key] : {std::pair{"All messages in a round", kAllPerRound},
                                   {"The file manager's messages in a round", kManagerPerRound},
                                   {"Messages for an admission", kPerAdmission}}) {
    Plot plot{"Mode", label, {{"Simulated"}, {"Live"}}, {kModes.begin(), kModes.end()}};
    for (size_t i = 0; i < kModes.size(); ++i) {
      const Estimate simulated = measure(bench, on_48_disks(kModes.at(i), false), key);
      const Estimate live = measure(bench, on_48_disks(kModes.at(i), true), key);
      plot.series[0].samples.push_back({static_cast<double>(i), simulated});
      plot.series[1].samples.push_back({static_cast<double>(i), live});
      figure.claims.push_back(
          stated_below({fmt::format("{} in `{}`: live differs by", label, kModes.at(i)),
                        {std::abs(percent_change(simulated, live).value)}},
                       10));
    }
    figure.plots.push_back(std::move(plot));
  }
  return figure;
}

}  // namespace

Paper coordination_study() {
  return {.name = "coordination",
          .title = "What it costs to keep the disks in step",
          .citation = "nadcast's three modes of coordination",
          .method = {"A rush of requests fills about three quarters of the streams during the "
                     "warm-up. Heartbeats are at their usual 500 ms, and every message counts but "
                     "those by which the lab itself reads the counters. No video moves. Three "
                     "runs are on real processes, and are marked as live."},
          .figures = {{"size", size_figure},
                      {"victims", victim_figure},
                      {"rate", rate_figure},
                      {"delay", delay_figure},
                      {"loss", loss_figure},
                      {"formula", formula_figure},
                      {"live", live_figure}},
          .sampling = {.hours = 0.1, .warmup_hours = 0.025},
          .timed_runs = "most of them",
          .is_own = true};
}

}  // namespace nadcast::reproduce
