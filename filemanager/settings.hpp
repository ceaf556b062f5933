// What a file manager is told when it starts.
#pragma once

#include "config/settings.hpp"

namespace nadcast {

struct ManagerSettings : LedgerSettings, TreeSettings, PolicySettings {
  const Topology& topology;  // Of its own cluster.
  bool heals = true;
  bool counts_space = true;  // Whether a title has to fit on its disks.

  // A cap counts viewers by their streams.
  bool batches() const { return batching && viewer_cap == 0; }
};

}  // namespace nadcast
