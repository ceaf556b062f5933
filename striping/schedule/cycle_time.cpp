#include "striping/schedule/cycle_time.hpp"

#include <algorithm>
#include <cmath>

#include "config/settings.hpp"

namespace nadcast {
namespace {

// Beyond any disk, and leaves room for sums.
constexpr double kMost = 1e9;

double write_access_s(const DeviceSpeed& speed) {
  return seconds(speed.write_access > 0us ? speed.write_access : speed.access);
}

double transfer_s(const DeviceSpeed& speed, double bytes, double scan_bytes) {
  const uint64_t scan_rate =
      speed.scan_bytes_per_second > 0 ? speed.scan_bytes_per_second : speed.bytes_per_second;
  return bytes / static_cast<double>(speed.bytes_per_second) +
         scan_bytes / static_cast<double>(scan_rate);
}

}  // namespace

Demand Demand::of(double bytes, double scan_bytes, double accesses, bool writes) {
  const auto whole = [](double value) {
    return static_cast<uint32_t>(std::min(std::ceil(value), kMost));
  };
  return {whole(bytes), whole(scan_bytes), whole(1000 * accesses), writes};
}

Demand Demand::from(wire::Demand::Reader demand) {
  const auto bounded = [](uint32_t value) { return std::min(value, static_cast<uint32_t>(kMost)); };
  return {bounded(demand.getBytes()), bounded(demand.getScanBytes()), bounded(demand.getAccesses()),
          demand.getWrites()};
}

void Demand::write_to(wire::Demand::Builder demand) const {
  demand.setBytes(bytes);
  demand.setScanBytes(scan_bytes);
  demand.setAccesses(accesses);
  demand.setWrites(writes);
}

Duration Demand::time_on(const DeviceSpeed& speed) const {
  double seeks = accesses / 1000.0;
  if (speed.cluster_bytes > 0) seeks += static_cast<double>(all_bytes()) / speed.cluster_bytes;
  return from_seconds(seeks * (writes ? write_access_s(speed) : seconds(speed.access)) +
                      transfer_s(speed, bytes, scan_bytes));
}

std::optional<Duration> cycle_time(const DeviceSpeed& speed, const CycleLoad& load,
                                   double reserved) {
  const double scans = load.readers * load.scan_share;
  const double viewers = load.readers - scans;
  // Every level is cut into units of one size, so accesses go with bytes.
  const double moving_s = seconds(speed.cycle_overhead) +
                          load.recordings * (1 + load.tree_share) * write_access_s(speed) +
                          (viewers + scans * load.scan_cost) * seconds(speed.access);
  const double transferring = transfer_s(
      speed, (load.recordings + viewers) * load.bytes_per_second,
      (load.recordings * load.tree_share + scans * load.scan_cost) * load.bytes_per_second);
  const double left = 1 - reserved - transferring;
  return left > 0 ? std::optional(from_seconds(moving_s / left)) : std::nullopt;
}

double buffer_bytes(const CycleLoad& load, Duration cycle) {
  const double streams =
      load.recordings + load.readers * (1 - load.scan_share + load.scan_share * load.scan_cost);
  return 2 * seconds(cycle) * load.bytes_per_second * streams;
}

}  // namespace nadcast
