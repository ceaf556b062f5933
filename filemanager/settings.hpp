// What a file manager is told when it starts.
#pragma once

#include "actors/known_map.hpp"
#include "config/settings.hpp"

namespace nadcast {

struct ManagerSettings : LedgerSettings, TreeSettings, PolicySettings {
  KnownMap map;
  std::string secret;  // That signs capabilities. Empty if no client may read directly.
  bool heals = true;
  bool counts_space = true;  // Whether a title has to fit on its disks.

  // How many of so many disks each ring leaves out.
  size_t spares_among(size_t disks) const {
    return static_cast<size_t>(spare_share * static_cast<double>(disks));
  }
  // Whether its cluster had spares, or one more disk would have given it some. Such a ring is never
  // widened, and makes room for new disks by replacement.
  bool is_wide_enough(size_t ring) const { return spares_among(ring + 1) > 0; }

  bool uses_ring() const { return coordination == Coordination::kRing; }

  // A cap counts viewers by their streams.
  bool batches() const { return batching && viewer_cap == 0; }
};

}  // namespace nadcast
