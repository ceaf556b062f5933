// The shapes of plot that recur among the figures. Each takes the servers along its x axis.
#pragma once

#include <string>
#include <vector>

#include "lab/reproduce/sarhan_das/server.hpp"

namespace nadcast::reproduce::sarhan_das {

struct Axis {
  std::string label;
  std::vector<std::pair<double, Server>> servers;

  const Server& first() const { return servers.front().second; }
  const Server& last() const { return servers.back().second; }

  // With `y_of(server)` at each place.
  template <class Function>
  Series series(std::string name, Function y_of) const {
    Series result{std::move(name)};
    for (const auto& [x, server] : servers) result.samples.push_back({x, y_of(server)});
    return result;
  }
};

// Table 3's server, with each of `values` in one field.
template <class Field>
Axis vary(std::string label, Field Server::* field, const std::vector<Field>& values) {
  Axis axis{std::move(label)};
  for (const Field& value : values) axis.servers.emplace_back(value, Server{}.with(field, value));
  return axis;
}

Axis by_disks();
Axis by_interarrival_time();

struct Quantity {
  const char* label;
  Estimate (Meter::*read)(const Server&) const;

  Estimate of(const Meter& meter, const Server& server) const { return (meter.*read)(server); }
};

constexpr Quantity kViewers{"Concurrent viewers", &Meter::viewers};
constexpr Quantity kWait{"Mean wait (s)", &Meter::wait_s};
constexpr Quantity kDefection{"Defection (%)", &Meter::defection_percent};
constexpr Quantity kGain{"More viewers than with caching off (%)", &Meter::gain};

Plot plot(const Meter& meter, const Axis& axis, Quantity quantity, const char* title = "");

// With a second series for caching off.
Plot plot_on_and_off(const Meter& meter, const Axis& axis, Quantity quantity);

// Adds the values that the paper states for the plot's last series.
Plot with_stated(Plot plot, const std::vector<Sample>& stated);

}  // namespace nadcast::reproduce::sarhan_das
