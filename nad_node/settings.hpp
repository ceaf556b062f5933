// What a disk is told when it starts.
#pragma once

#include "actors/known_map.hpp"
#include "config/settings.hpp"

namespace nadcast {

struct DiskSettings : LedgerSettings, DriveSettings {
  KnownMap map;
  std::string secret;    // That signs capabilities. Empty if no client may read directly.
  bool inspects = true;  // Whether it looks for shards that are missing or damaged.
  uint64_t interval_memory_bytes = interval_cache_bytes();
};

}  // namespace nadcast
