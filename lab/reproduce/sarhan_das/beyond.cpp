// What the paper did not measure: nadcast's own policy, and the paper's future work.
#include <fmt/format.h>

#include "lab/reproduce/sarhan_das/figures.hpp"
#include "lab/reproduce/sarhan_das/plots.hpp"

namespace nadcast::reproduce::sarhan_das {
namespace {

Plot plot_policies(const Meter& meter, const Axis& axis, Quantity quantity, const char* title) {
  const auto papers = [&](const Server& server) { return quantity.of(meter, server); };
  const auto ours = [&](const Server& server) {
    return papers(server.with(&Server::policy, "default"));
  };
  return {.x_label = axis.label,
          .y_label = quantity.label,
          .series = {axis.series("Paper's policy", papers), axis.series("Default policy", ours)},
          .title = title};
}

struct Variant {
  const char* name;
  Server server;
};

// The first is what the others are compared with.
const std::vector<Variant> kVariants{
    {"Paper's policy", {}},
    {"Default policy", {.policy = "default"}},
    {"First disk by hash", {.first_disk = "hash"}},
    {"2 partitions", {.partitions = 2}},
    {"4 partitions", {.partitions = 4}},
    {"A full disk ends the round", {.full_disk_ends_round = true}}};

Plot plot_variants(const Meter& meter, Quantity quantity, const char* title) {
  Plot result{
      .x_label = "Variant", .y_label = quantity.label, .series = {{"Ours"}}, .title = title};
  for (const auto& [name, server] : kVariants) {
    result.series[0].samples.push_back(
        {static_cast<double>(result.categories.size()), quantity.of(meter, server)});
    result.categories.emplace_back(name);
  }
  return result;
}

}  // namespace

Figure beyond_the_paper(const Bench& bench) {
  const Meter meter(bench);
  Figure figure{
      .title = "Beyond the paper",
      .method =
          "First, nadcast's default policy beside the paper's, on the workloads of Figures 6 and "
          "8. Then single changes to Table 3's server: the two that the paper leaves as future "
          "work, and ending the round at a batch whose first disk is full instead of skipping it.",
      .plots = {plot_policies(meter, by_disks(), kViewers, "Viewers by size"),
                plot_policies(meter, by_disks(), kWait, "Wait by size"),
                plot_policies(meter, by_interarrival_time(), kViewers, "Viewers by load"),
                plot_policies(meter, by_interarrival_time(), kWait, "Wait by load"),
                plot_variants(meter, kViewers, "Viewers by variant"),
                plot_variants(meter, kWait, "Wait by variant")}};
  for (const auto& [name, server] : std::span(kVariants).subspan(1)) {
    figure.findings.push_back({fmt::format("{}: change in viewers from Table 3's server", name),
                               meter.more_viewers(kVariants.front().server, server)});
    figure.findings.push_back({fmt::format("{}: change in wait", name),
                               -1 * meter.shorter_wait(kVariants.front().server, server)});
  }
  return figure;
}

}  // namespace nadcast::reproduce::sarhan_das
