// Figures 18 and 19: the limit of DIC, by the analytic model and by simulation.
#include <fmt/core.h>

#include <algorithm>

#include "lab/reproduce/sarhan_das/analytic_model.hpp"
#include "lab/reproduce/sarhan_das/figures.hpp"
#include "lab/reproduce/sarhan_das/ideal_dic.hpp"
#include "lab/reproduce/sarhan_das/server.hpp"

namespace nadcast::reproduce::sarhan_das {
namespace {

constexpr std::array kCacheSizesMb{10, 20, 30, 40};
constexpr const char* kCachedStreams = "Cached streams";

IdealSystem ideal_of(int disks, double cache_mb) {
  const Server server = Server::of_size(disks);
  return {.disks = disks,
          .cache_mb = cache_mb,
          .videos = server.videos,
          .arrival_rate = server.arrival_rate};
}

// The simulation comes first, and Model+ last.
Plot model_plot(int disks, const Sampling& sampling) {
  const auto simulated = [&](int cache_mb) {
    return simulate_ideal_dic(ideal_of(disks, cache_mb), sampling);
  };
  const auto model = [&](const char* name, Equation5 reading) {
    const auto solved = [&](int cache_mb) {
      return Estimate{solve_model(ideal_of(disks, cache_mb), reading).cached_streams};
    };
    return sweep(name, kCacheSizesMb, solved, Source::kModel);
  };
  const Series printed = model("Model", Equation5::kAsPrinted);
  Series plus{"Model+", printed.samples, Source::kModel};
  for (Sample& sample : plus.samples) sample.y.value += model_error(ideal_of(disks, sample.x));
  return {.x_label = "Cache per disk (MB)",
          .y_label = kCachedStreams,
          .series = {sweep("Simulation", kCacheSizesMb, simulated), printed,
                     model("Mended", Equation5::kMended), plus},
          .title = fmt::format("{} disks", disks)};
}

// In percent of the simulation, with its sign.
Estimate worst_error(const Series& model, const Series& simulated) {
  std::vector<Estimate> errors(model.samples.size());
  std::ranges::transform(simulated.samples, model.samples, errors.begin(), percent_change,
                         &Sample::y, &Sample::y);
  return std::ranges::max(errors, {}, [](Estimate error) { return std::abs(error.value); });
}

}  // namespace

Figure model_against_simulation(const Bench& bench) {
  Figure figure{
      .title = "The analytic model against a simulation of the ideal DIC",
      .method = fmt::format(
          "The ideal DIC has one pooled cache that always holds the shortest intervals, pooled "
          "disks, and neither batching nor catchup; its intervals are from {} independent runs. "
          "Model is equations 1 to 7, with 1 and 3 read as binomial means, and with defection "
          "taken as the requests that disks and cache together cannot carry. Equation 5 averages "
          "the intervals below L without dividing by their probability; Mended divides. Model+ is "
          "Model plus the paper's fitted error, (0.00934 S − 1) N − 0.13379 S for N disks of S MB. "
          "The paper calls Model+ very accurate, which we take as within 5%. Its text does not "
          "name the three systems.",
          kIdealRuns)};
  for (const int disks : {60, 120, 240}) {
    const Plot& plot = figure.plots.emplace_back(model_plot(disks, bench.sampling));
    for (const Series& model : std::span(plot.series).subspan(1)) {
      Finding error{fmt::format("{}: its largest error on {} disks", model.name, disks),
                    worst_error(model, plot.series.front())};
      if (&model == &plot.series.back()) {
        figure.claims.push_back(stated_between(error, -5, 5));
      } else {
        figure.findings.push_back(std::move(error));
      }
    }
  }
  return figure;
}

Figure real_against_ideal(const Bench& bench) {
  const Meter meter(bench);
  const auto real = [&](int disks) {
    return meter.cached_streams(
        Server::of_size(disks).with(&Server::victimization_ratio, kEagerVictimization));
  };
  const Series ideal = sweep("Ideal DIC", kDiskCounts, [&](int disks) {
    return simulate_ideal_dic(ideal_of(disks, Server{}.cache_mb), bench.sampling);
  });
  Figure figure{.title = "The real DIC against the ideal",
                .method =
                    "At 30 MB and VR 0.99, against the simulated ideal of Figure 18. The real "
                    "roles also batch, so one of their cached streams may feed several viewers."};
  Series shares{"Ours"};
  for (const auto& [disks, limit] : ideal.samples) {
    const Estimate share = 100 * (real(static_cast<int>(disks)) / limit);
    shares.samples.push_back({disks, share});
    figure.claims.push_back(
        stated_between({fmt::format("Share of the ideal on {} disks", disks), share}, 23, 33));
  }
  figure.plots = {{"Disks", kCachedStreams, {sweep("Real DIC", kDiskCounts, real), ideal}},
                  {"Disks", "Share of the ideal (%)", {shares}}};
  return figure;
}

}  // namespace nadcast::reproduce::sarhan_das
