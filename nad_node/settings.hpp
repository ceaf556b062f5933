// What a disk is told when it starts.
#pragma once

#include "config/settings.hpp"

namespace nadcast {

struct DiskSettings : LedgerSettings, DriveSettings {
  const Topology& topology;  // Of its own cluster.
  bool inspects = true;      // Whether it looks for shards that are missing or damaged.
  uint64_t interval_memory_bytes = interval_cache_bytes();
};

}  // namespace nadcast
