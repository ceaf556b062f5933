// Figures 4 to 9: what the integrated policy gains, by the server's size and load.
#include <fmt/format.h>

#include <algorithm>

#include "lab/reproduce/sarhan_das/figures.hpp"
#include "lab/reproduce/sarhan_das/plots.hpp"

namespace nadcast::reproduce::sarhan_das {
namespace {

// A run of the largest server takes as long as several others together.
std::vector<int> cache_sizes_mb(int disks) {
  if (disks == kDiskCounts.back()) return {0, 10, 30};
  return {0, 10, 20, 30, 40};
}

Server sized(int disks, double cache_mb) {
  return Server::of_size(disks).with(&Server::cache_mb, cache_mb);
}

Plot plot_by_size(const Meter& meter, Quantity quantity) {
  Plot result{"Cache per disk (MB)", quantity.label};
  for (const int disks : kDiskCounts) {
    result.series.push_back(
        sweep(fmt::format("{} disks", disks), cache_sizes_mb(disks),
              [&](int cache_mb) { return quantity.of(meter, sized(disks, cache_mb)); }));
  }
  return result;
}

// How far `quantity` moves over the first 10 MB, less how far over the last.
Estimate early_less_late(const Meter& meter, Quantity quantity) {
  const auto at = [&](int cache_mb) { return quantity.of(meter, sized(120, cache_mb)); };
  return (at(10) - at(0)) - (at(40) - at(30));
}

std::string arrival_rates() {
  std::vector<std::string> rates;
  for (const auto& [disks, server] : by_disks().servers)
    rates.push_back(fmt::format("{} for {} disks", server.arrival_rate, disks));
  return fmt::format("{}", fmt::join(rates, ", "));
}

}  // namespace

Figure viewers_by_size(const Bench& bench) {
  const Meter meter(bench);
  Figure figure{.title = "Viewers by number of disks and cache size",
                .method = fmt::format("Each size has four videos a disk and its own arrival rate. "
                                      "In requests a second: {}. At 0 MB caching is off.",
                                      arrival_rates()),
                .plots = {plot_by_size(meter, kViewers)}};
  for (const int disks : kDiskCounts) {
    figure.claims.push_back(
        stated_above({fmt::format("More viewers at 30 MB than at 0, on {} disks", disks),
                      meter.gain(sized(disks, 30))}));
  }
  figure.claims.push_back(
      stated_above({"More viewers from doubling 120 disks than from doubling their 10 MB",
                    meter.more_viewers(sized(120, 20), sized(240, 10))}));
  return figure;
}

Figure cache_size(const Bench& bench) {
  const Meter meter(bench);
  const Axis axis = vary("Cache per disk (MB)", &Server::cache_mb, {0, 5, 10, 20, 30, 40});
  return {
      .title = "Cache size",
      .method = "On 120 disks. The step from 0 MB also brings in RCR and DSR.",
      .plots = {plot(meter, axis, kViewers),
                with_stated(plot(meter, axis, kDefection), {{30, {10}}})},
      .claims = {stated_about({"Defection at 30 MB", meter.defection_percent({})}, 10),
                 stated_above({"Viewers added by the first 10 MB, less those by the last 10 MB",
                               early_less_late(meter, kViewers), ""}),
                 stated_above({"Fall in defection over the first 10 MB, less that over the last",
                               -1 * early_less_late(meter, kDefection), " points"})}};
}

Figure number_of_disks(const Bench& bench) {
  const Meter meter(bench);
  const auto gain = [&](int disks) { return meter.gain(Server::of_size(disks)); };
  return {.title = "Number of disks",
          .method = fmt::format(
              "At 30 MB. The paper picks each size's arrival rate for a defection near 10%, and "
              "gives only that for 120 disks. Ours are inputs, in requests a second: {}. The last "
              "plot has the defection that they give.",
              arrival_rates()),
          .plots = {plot_on_and_off(meter, by_disks(), kViewers),
                    with_stated(plot(meter, by_disks(), kGain), {{60, {12}}, {240, {17}}}),
                    plot_on_and_off(meter, by_disks(), kDefection)},
          .claims = {stated_about({"Gain in viewers on 60 disks", gain(60)}, 12),
                     stated_about({"Gain in viewers on 240 disks", gain(240)}, 17),
                     stated_above(
                         {"Gain on 240 disks, less that on 30", gain(240) - gain(30), " points"})}};
}

Figure sources_of_gain(const Bench& bench) {
  const Meter meter(bench);
  const auto eager = [](int disks) {
    return Server::of_size(disks).with(&Server::victimization_ratio, kEagerVictimization);
  };
  const auto total = [&](int disks) { return meter.gain(eager(disks)); };
  const auto caching = [&](int disks) {
    return 100 * (meter.cached_streams(eager(disks)) / meter.streams(eager(disks).caching_off()));
  };
  const auto batching = [&](int disks) { return total(disks) - caching(disks); };
  Estimate all_caching;
  Estimate all_gain;
  for (const int disks : kDiskCounts) {
    all_caching = all_caching + caching(disks);
    all_gain = all_gain + total(disks);
  }
  return {.title = "What caching and batching each contribute",
          .method =
              "At VR 0.99. The paper does not say how it divides the gain. Here caching's part is "
              "the streams that the caches carry, over all the streams with caching off. The rest "
              "counts as batching's, and is negative if fewer viewers share a stream.",
          .plots = {{"Disks",
                     kGain.label,
                     {sweep("Total", kDiskCounts, total),
                      {"Paper: total", {{30, {6}}, {240, {17}}}, Source::kPaper},
                      sweep("Caching", kDiskCounts, caching),
                      {"Paper: caching", {{30, {2}}, {240, {9}}}, Source::kPaper},
                      sweep("Batching", kDiskCounts, batching)}}},
          .claims = {stated_about({"Total gain on 30 disks", total(30)}, 6),
                     stated_about({"Total gain on 240 disks", total(240)}, 17),
                     stated_about({"Gain from caching on 30 disks", caching(30)}, 2),
                     stated_about({"Gain from caching on 240 disks", caching(240)}, 9),
                     stated_between({"Caching's share of the gain over all sizes (our range for "
                                     "the paper's just under half)",
                                     100 * (all_caching / all_gain)},
                                    40, 50)}};
}

Figure interarrival_time(const Bench& bench) {
  const Meter meter(bench);
  const Axis axis = by_interarrival_time();
  const Server& heavy = axis.first();
  const Server& light = axis.last();
  return {
      .title = "Time between requests",
      .method = "On 120 disks. The load is heaviest on the left.",
      .plots = {plot_on_and_off(meter, axis, kViewers), plot(meter, axis, kGain)},
      .claims = {stated_above({"More viewers at the heaviest load than at the lightest",
                               meter.more_viewers(light, heavy)}),
                 stated_above({"Gain at the heaviest load, less that at the lightest",
                               meter.gain(heavy) - meter.gain(light), " points"}),
                 stated_about({"Gain at the lightest load (the paper's holds where none defect)",
                               meter.gain(light)},
                              0)},
      .findings = {{"Defection at the lightest load, with caching off",
                    meter.defection_percent(light.caching_off())}}};
}

Figure wait_by_size(const Bench& bench) {
  const Meter meter(bench);
  const auto saved = [&](int disks) {
    return meter.shorter_wait(sized(disks, 0), sized(disks, 30));
  };
  const Plot savings{
      "Disks", "Shorter wait than with caching off (%)", {sweep("Ours", kDiskCounts, saved)}};
  Figure figure{
      .title = "Waiting time by number of disks and cache size",
      .method =
          "The runs of Figure 4. The second plot is at 30 MB; below zero, the wait is longer.",
      .plots = {plot_by_size(meter, kWait),
                with_stated(savings, {{30, {4}}, {60, {8}}, {240, {40}}})},
      .claims = {stated_about({"With caching off, the wait on 240 disks over that on 30",
                               meter.wait_s(sized(240, 0)) / meter.wait_s(sized(30, 0)), "×"},
                              2),
                 stated_about({"Wait saved on 30 disks", saved(30)}, 4),
                 stated_about({"Wait saved on 60 disks", saved(60)}, 8),
                 stated_about({"Wait saved on 240 disks", saved(240)}, 40),
                 stated_above({"At 30 MB, shorter wait on 240 disks than on 120",
                               meter.shorter_wait(sized(120, 30), sized(240, 30))})}};
  const Server quickest = std::ranges::min(by_disks().servers, {}, [&](const auto& place) {
                            return meter.wait_s(place.second).value;
                          }).second;
  figure.claims.push_back(
      stated_above({"At 30 MB, the shortest wait of any size", meter.wait_s(quickest), " s"}, 72));
  return figure;
}

}  // namespace nadcast::reproduce::sarhan_das
