// What recordings, viewers and fast scans take of a disk's I/O cycle, which is our round
// (Rangaswami and others, equations 3 to 7).
#pragma once

#include <optional>

#include "actors/device.hpp"
#include "messages/message.hpp"

namespace nadcast {

// What a recording or a fast scan takes in a round, in place of a unit.
struct Demand {
  // On the mean rate, for scenes with larger frames.
  static constexpr double kMargin = 1.25;

  uint32_t bytes = 0;       // Of level 1.
  uint32_t scan_bytes = 0;  // Of the levels above it.
  uint32_t accesses = 0;    // In thousandths.
  bool writes = false;

  static Demand of(double bytes, double scan_bytes, double accesses, bool writes);
  static Demand from(wire::Demand::Reader demand);
  void write_to(wire::Demand::Builder demand) const;

  uint32_t all_bytes() const { return bytes + scan_bytes; }
  // Its term of equation 5 or 6.
  Duration time_on(const DeviceSpeed& speed) const;
  bool operator==(const Demand&) const = default;
};

// The streams of one disk.
struct CycleLoad {
  double recordings = 0;
  double readers = 0;
  double scan_share = 0;        // Of the readers.
  double bytes_per_second = 0;  // Of a title.
  double tree_share = 0;        // The bytes of its scan levels, relative to that.
  double scan_cost = 1;         // What a scan reads, relative to that.
};

// Equations 3 to 6, solved for the cycle time. `reserved` is the share of it that is kept for what
// is unexpected. Absent if no cycle is long enough.
std::optional<Duration> cycle_time(const DeviceSpeed& speed, const CycleLoad& load,
                                   double reserved);

// Equation 7: two cycles' worth for each stream.
double buffer_bytes(const CycleLoad& load, Duration cycle);

}  // namespace nadcast
