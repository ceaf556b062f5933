// Cho and Shin's Table 2 and Figures 7 and 8, as points of the scenario `cho-shin`.
#include "lab/reproduce/paper.hpp"

#include <fmt/core.h>

#include <array>

namespace nadcast::reproduce {
namespace {

constexpr int kNodes = 640;
constexpr int kViewersPerNode = 40;
constexpr std::array kClusterCounts{5, 10, 20, 40, 80};
constexpr std::array kInterarrivalSeconds{0.2, 0.25, 0.4};
constexpr uint64_t kCrowds = 3;

// An admission asks every node of its cluster.
Point point_of(uint64_t seed, int nodes, int clusters, double viewers) {
  return {"cho-shin",
          seed,
          {{"nodes", fmt::format("{}", nodes)},
           {"clusters", fmt::format("{}", clusters)},
           {"rehearse", "false"}},
          viewers * nodes / clusters};
}

// More viewers than fit ask at once for one title, so that the last one served waits a whole lap.
Point one_full_cluster(const Bench& bench, int nodes) {
  const int viewers = (kViewersPerNode + 1) * nodes;
  Point point = point_of(bench.sampling.seed, nodes, 1, viewers);
  point.settings.insert(
      {{"videos", "1"}, {"viewers", fmt::format("{}", viewers)}, {"workload.0.over_s", "0"}});
  return point;
}

// A crowd is one sample, so its interval comes from several.
Estimate of_crowds(const Bench& bench, int clusters, bool replicate, const char* key) {
  std::vector<double> samples;
  for (uint64_t crowd = 0; crowd < kCrowds; ++crowd) {
    Point point = point_of(bench.sampling.seed + crowd, kNodes, clusters, kNodes * kViewersPerNode);
    point.settings["replicate"] = replicate ? "true" : "false";
    samples.push_back(bench.measure(point, key).value);
  }
  return mean_of(samples);
}

Estimate in_service(const Bench& bench, int clusters, double interarrival_s, const char* key) {
  const auto& [seed, hours, warmup_hours] = bench.sampling;
  Point point = point_of(seed, kNodes, clusters, 3600 * (hours + warmup_hours) / interarrival_s);
  point.settings.insert({{"viewers", "0"},
                         {"arrival_rate", fmt::format("{:.4g}", 1 / interarrival_s)},
                         {"hours", fmt::format("{}", hours)},
                         {"warmup_hours", fmt::format("{}", warmup_hours)}});
  return bench.measure(point, key);
}

Figure alternatives(const Bench& bench) {
  const auto measured = [&](const char* key) {
    return [&bench, key](int clusters) {
      return bench.measure(one_full_cluster(bench, kNodes / clusters), key);
    };
  };
  const auto stated = [](double per_node) {
    return sweep(
        "Paper", kClusterCounts,
        [=](int clusters) { return Estimate{per_node * kNodes / clusters}; }, Source::kPaper);
  };
  Figure figure{
      .title = "Table 2. Capacity and start-up of one cluster",
      .method =
          "One cluster of each size gets more viewers than it can carry, all at once and for one "
          "title. Start-up is the longest wait for admission of any that it serves: the scheduling "
          "penalty of the paper's equation 1. A picture takes longer, by the stream's lead.",
      .plots = {{"Clusters",
                 "Viewers of one cluster",
                 {sweep("Ours", kClusterCounts, measured("concurrent_viewers")),
                  stated(kViewersPerNode)}},
                {"Clusters",
                 "Worst start-up (s)",
                 {sweep("Ours", kClusterCounts, measured("longest_wait_s")), stated(0.5)}}}};
  for (const int clusters : kClusterCounts) {
    const int nodes = kNodes / clusters;
    figure.claims.push_back(stated_about(
        {fmt::format("Viewers of {} nodes", nodes), measured("concurrent_viewers")(clusters), ""},
        kViewersPerNode * nodes));
    // The paper counts n rounds for equation 1's n - 1 and a read.
    figure.claims.push_back(stated_about({fmt::format("Worst start-up with {} nodes", nodes),
                                          measured("longest_wait_s")(clusters), " s"},
                                         nodes / 2.0, 1));
  }
  return figure;
}

Figure worst_case(const Bench& bench) {
  const auto utilization = [&](bool replicate) {
    return [&bench, replicate](int clusters) {
      return 100 * of_crowds(bench, clusters, replicate, "utilization");
    };
  };
  const auto more_viewers = [&](int clusters) {
    return 1.0 / clusters *
           (of_crowds(bench, clusters, true, "concurrent_viewers") -
            of_crowds(bench, clusters, false, "concurrent_viewers"));
  };
  Figure figure{
      .title = "The worst case",
      .method = fmt::format(
          "25,600 viewers ask within a second, and the clusters are measured once all that fit "
          "have been admitted. Means of {} crowds. The paper does not say whether its 50 to 250 "
          "more viewers are in all or in each cluster; they are held against each cluster's.",
          kCrowds),
      .plots = {{"Clusters",
                 "Utilization (%)",
                 {sweep("With replicas", kClusterCounts, utilization(true)),
                  sweep("Without", kClusterCounts, utilization(false))}},
                {"Clusters",
                 "More viewers in each cluster, with replicas",
                 {sweep("Ours", kClusterCounts, more_viewers)}}}};
  for (const int clusters : kClusterCounts) {
    figure.claims.push_back(stated_between(
        {fmt::format("More viewers in each of {} clusters", clusters), more_viewers(clusters), ""},
        50, 250));
  }
  for (const int clusters : {5, 10, 20}) {
    figure.claims.push_back(stated_above(
        {fmt::format("Utilization of {} clusters, which is \"close to 100%\"", clusters),
         utilization(true)(clusters)},
        95));
  }
  figure.claims.push_back(stated_below({"Utilization of 80 clusters, less that of 20",
                                        utilization(true)(80) - utilization(true)(20), " points"}));
  return figure;
}

Figure average_case(const Bench& bench) {
  const auto plot = [&](const char* label, const char* key, double factor) {
    Plot drawn{"Clusters", label};
    for (const double gap : kInterarrivalSeconds) {
      drawn.series.push_back(
          sweep(fmt::format("1/λ = {} s", gap), kClusterCounts,
                [&](int clusters) { return factor * in_service(bench, clusters, gap, key); }));
    }
    return drawn;
  };
  const auto from_5_to_80 = [&](double gap, const char* key) {
    return in_service(bench, 80, gap, key) - in_service(bench, 5, gap, key);
  };
  return {
      .title = "The average case",
      .method =
          "Poisson arrivals, with replicas. The server is full at one every 0.234 s; the paper's "
          "text gives its 1/λ without a unit, so the values are our choice. A viewer leaves "
          "unserved after 600 s, and the wait is of those served. Unlike the paper's, it includes "
          "the wait for a slot on the first disk.",
      .plots = {plot("Utilization (%)", "utilization", 100),
                plot("Mean wait (s)", "mean_wait_s", 1),
                plot("Viewers who leave unserved (%)", "defection", 100)},
      .claims = {stated_below({"At 0.25 s: utilization of 80 clusters, less that of 5",
                               100 * from_5_to_80(0.25, "utilization"), " points"}),
                 stated_above({"At 0.25 s: mean wait with 80 clusters, less that with 5",
                               from_5_to_80(0.25, "mean_wait_s"), " s"}),
                 stated_below({"With 20 clusters: utilization at 0.4 s, less that at 0.2 s",
                               100 * (in_service(bench, 20, 0.4, "utilization") -
                                      in_service(bench, 20, 0.2, "utilization")),
                               " points"}),
                 stated_above({"With 20 clusters: mean wait at 0.2 s, less that at 0.4 s",
                               in_service(bench, 20, 0.2, "mean_wait_s") -
                                   in_service(bench, 20, 0.4, "mean_wait_s"),
                               " s"})}};
}

}  // namespace

Paper cho_shin_paper() {
  return {
      .name = "cho-shin",
      .title = "Reproducing Cho and Shin",
      .citation =
          "J. Cho and H. Shin, “Scheduling Video Streams in a Large-scale Video-On-Demand Server”.",
      .method =
          {"The comparison is with the numbers and trends that the paper's text states. Its plots "
           "were not at hand.",
           "The server is Table 1's: 640 storage nodes and as many network nodes, disks and links "
           "of 20 MiB/s, and blocks of 256 KiB. 1,000 titles of 80 to 120 minutes at 0.5 MiB/s go "
           "to the clusters in turn, by rank, and are asked for by Zipf's law. With C clusters the "
           "first 1,000 / C are replicated in all, before the viewers come. Utilization is the "
           "booked share of the disks' time. Admission counts the links, but no unit crosses "
           "them."},
      .figures = {{"table2", alternatives}, {"7", worst_case}, {"8", average_case}},
      .sampling = {.hours = 2, .warmup_hours = 2},
      .timed_runs = "those of Figure 8"};
}

}  // namespace nadcast::reproduce
