// Figures 13 to 16: the disks' speed, the viewers' patience, and the catalog.
#include <fmt/format.h>

#include "lab/reproduce/sarhan_das/figures.hpp"
#include "lab/reproduce/sarhan_das/plots.hpp"

namespace nadcast::reproduce::sarhan_das {
namespace {

std::vector<Plot> viewers_and_gain(const Meter& meter, const Axis& axis) {
  return {plot_on_and_off(meter, axis, kViewers), plot(meter, axis, kGain)};
}

}  // namespace

Figure disk_speed(const Bench& bench) {
  const Meter meter(bench);
  Figure figure{.title = "Disk performance"};
  Axis axis{"Streams per disk"};
  std::vector<std::string> rates;
  for (const int streams : {10, 15, 20}) {
    const Server server = Server::of_speed(streams);
    axis.servers.emplace_back(streams, server);
    rates.push_back(fmt::format("{} for {} streams", server.arrival_rate, streams));
    figure.claims.push_back(stated_between(
        {fmt::format("Gain in viewers at {} streams a disk", streams), meter.gain(server)}, 12,
        14));
    figure.findings.push_back({fmt::format("Defection at {} streams a disk, caching on", streams),
                               meter.defection_percent(server)});
  }
  figure.method = fmt::format(
      "Faster disks get more requests, by the paper's rule of a defection near 10%. The rates are "
      "our inputs, in requests a second: {}.",
      fmt::join(rates, ", "));
  figure.plots = viewers_and_gain(meter, axis);
  return figure;
}

Figure maximum_wait(const Bench& bench) {
  const Meter meter(bench);
  const Axis axis = vary("Maximum waiting time (s)", &Server::max_wait_s, {60, 120, 180, 300});
  return {.title = "Maximum waiting time",
          .method = "The arrival rate stays at Table 3's.",
          .plots = viewers_and_gain(meter, axis),
          .claims = {stated_above({"More viewers at 300 s than at 60 s",
                                   meter.more_viewers(axis.first(), axis.last())})}};
}

Figure number_of_videos(const Bench& bench) {
  const Meter meter(bench);
  const Axis axis = vary("Videos", &Server::videos, {120, 240, 480, 960});
  return {
      .title = "Number of videos",
      .method = "The arrival rate, and each video's length and bit rate, stay at Table 3's.",
      .plots = viewers_and_gain(meter, axis),
      .claims = {stated_below({"Change in viewers from 120 videos to 960",
                               meter.more_viewers(axis.first(), axis.last())}),
                 stated_above({"Gain with 960 videos, less that with 120",
                               meter.gain(axis.last()) - meter.gain(axis.first()), " points"})}};
}

Figure skew(const Bench& bench) {
  const Meter meter(bench);
  const Axis axis = vary("Skew parameter, θ", &Server::theta, {0, 0.25, 0.5, 1});
  return {
      .title = "Skew of popularity",
      .method =
          "The ith video is asked for in proportion to 1 / i^(1 − θ), so at θ = 1 all are "
          "equally popular. The arrival rate stays at Table 3's.",
      .plots = viewers_and_gain(meter, axis),
      .claims = {stated_below({"Change in viewers from θ = 0 to 1",
                               meter.more_viewers(axis.first(), axis.last())}),
                 stated_below({"Gain at θ = 1, less that at 0",
                               meter.gain(axis.last()) - meter.gain(axis.first()), " points"})}};
}

}  // namespace nadcast::reproduce::sarhan_das
