#include "lab/reproduce/sarhan_das/plots.hpp"

#include <cmath>

namespace nadcast::reproduce::sarhan_das {

Axis by_disks() {
  Axis axis{"Disks"};
  for (const int disks : kDiskCounts) axis.servers.emplace_back(disks, Server::of_size(disks));
  return axis;
}

Axis by_interarrival_time() {
  Axis axis{"Mean time between requests (s)"};
  for (const double rate : {0.625, 0.5, 0.435, 0.3125, 0.25})
    axis.servers.emplace_back(std::round(10 / rate) / 10, Server{.arrival_rate = rate});
  return axis;
}

Plot plot(const Meter& meter, const Axis& axis, Quantity quantity, const char* title) {
  const auto y_of = [&](const Server& server) { return quantity.of(meter, server); };
  return {axis.label, quantity.label, {axis.series("Ours", y_of)}, {}, title};
}

Plot plot_on_and_off(const Meter& meter, const Axis& axis, Quantity quantity) {
  const auto on = [&](const Server& server) { return quantity.of(meter, server); };
  const auto off = [&](const Server& server) { return on(server.caching_off()); };
  return {
      axis.label, quantity.label, {axis.series("Caching on", on), axis.series("Caching off", off)}};
}

Plot with_stated(Plot plot, const std::vector<Sample>& stated) {
  plot.series.push_back({"Paper", stated, Source::kPaper});
  return plot;
}

}  // namespace nadcast::reproduce::sarhan_das
