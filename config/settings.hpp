// The settings, in groups by who heeds them. Each role is given only its own groups.
// deploy/nadcast.json explains each key.
#pragma once

#include <algorithm>
#include <array>
#include <string>

#include "config/duration.hpp"
#include "config/topology.hpp"

namespace nadcast {

inline constexpr uint32_t kGroupsPerNetworkNode = 256;

enum class FirstDisk { kModulo, kHash };
enum class RingOrder { kRoundRobin, kRandom, kGroups };
enum class ReadSource { kOwn, kRot, kWot, kMot, kMix };
enum class DiskOrder { kSweep, kEdl, kStepSweep };
enum class Tree { kAuto, kTbt, kPtbt, kSeq };
inline constexpr std::array<std::string_view, 4> kTreeNames{"auto", "tbt", "ptbt", "seq"};
enum class Fit { kFifo, kFirst, kSmallest, kBest };
enum class Coordination { kUpdates, kRounds, kRing };
inline constexpr std::array<std::string_view, 3> kCoordinationNames{"updates", "rounds", "ring"};
enum class DiskCache { kInterval, kLru };
enum class CacheCharge { kExact, kRounded };
enum class LogLevel { kInfo, kWarning, kError };

// Of multi-objective scheduling: Sarhan and Das's w_b, w_t, w_n and w_m.
struct MosWeights {
  double queue = 0;
  double wait = 0;
  double interval = 0;
  double popularity = 0;

  bool operator==(const MosWeights&) const = default;
};

// For every role.
struct CommonSettings {
  uint64_t round_ms = 500;
  uint64_t heartbeat_ms = 500;
  uint64_t data_shards = 4;
  uint64_t parity_shards = 2;
  uint64_t unit_kb = 0;
  double link_mb_per_s = 0;
  bool link_slots = false;
  bool headroom = true;
  ReadSource source = ReadSource::kOwn;
  double source_alpha = 0.5;
  DiskOrder disk_order = DiskOrder::kSweep;
  double anticipation_ms = 100;
  double max_wait_s = 30;
  double popularity_half_life_s = 0;

  Duration round() const { return std::chrono::milliseconds(round_ms); }
  Duration heartbeat() const { return std::chrono::milliseconds(heartbeat_ms); }
  // How long an actor may be silent before it counts as down.
  Duration down_after() const { return 4 * heartbeat(); }
  // How long a file manager may be silent before a standby can take its place.
  Duration lease() const { return std::max<Duration>(3 * heartbeat(), 1500ms); }

  uint64_t unit_bytes() const { return unit_kb << 10; }
  uint64_t link_bytes_per_round() const {
    return static_cast<uint64_t>(link_mb_per_s * (1 << 20) * seconds(round()));
  }
  uint64_t slots_per_round() const {
    return unit_kb == 0 ? 0 : link_bytes_per_round() / unit_bytes();
  }

  // By default 32 of the longest wait, which is long enough to tell titles apart by a few requests.
  Duration popularity_half_life() const {
    return from_seconds(popularity_half_life_s > 0 ? popularity_half_life_s
                                                   : 32 * std::max(max_wait_s, 1.0));
  }

  // Whether network nodes order each stripe from disks of their choice, and disks push nothing.
  bool chooses_sources() const { return source != ReadSource::kOwn; }
};

// For the ledger that each disk keeps, and for the file manager's copy of it.
struct LedgerSettings : CommonSettings {
  Coordination coordination = Coordination::kUpdates;
  double contingency = 0.1;
  uint64_t disk_streams = 0;
  uint64_t viewer_cap = 0;
  double disk_buffer_mb = 0;
  double disk_cache_mb = 32;
  DiskCache disk_cache = DiskCache::kInterval;
  double keep_sent_s = 30;
  CacheCharge cache_charge = CacheCharge::kExact;

  // How often each disk hands the schedule on to its successor, in mode `ring`.
  Duration turn() const { return std::min(round(), heartbeat()); }

  uint64_t disk_cache_bytes() const { return static_cast<uint64_t>(disk_cache_mb * (1 << 20)); }
  uint64_t interval_cache_bytes() const {
    return disk_cache == DiskCache::kInterval ? disk_cache_bytes() : 0;
  }
};

// The levels for fast scan: the file manager chooses them, and disks keep zones for them.
struct TreeSettings {
  Tree tree = Tree::kPtbt;
  uint64_t tree_height = 5;
  double tree_density = 0;
};

// For disks.
struct DriveSettings : TreeSettings {
  std::string device = "native";
  bool scatter = false;
  bool zoning = false;
  uint64_t cylinder_group = 0;
  bool spread = false;
  double scrub_mb_per_s = 2;
  Fit fit = Fit::kFirst;
  double overlap_ms = 0;
  uint64_t queue_depth = 8;
};

// For the file manager.
struct PolicySettings {
  RingOrder placement = RingOrder::kRoundRobin;
  double spare_share = 0.042;
  uint64_t group_size = 0;
  FirstDisk first_disk = FirstDisk::kModulo;
  uint64_t partitions = 1;
  double victimization_ratio = 0.7;
  bool batching = true;
  std::string scheduler = "adaptive";
  MosWeights mos{.wait = 1};
  double request_check_ratio = 1;
  double delay_service_ratio = 0;
  bool full_disk_ends_round = false;
  double replica_idle_s = 3600;
  double rebuild_after_s = 600;
  double keep_replaced_s = 600;
};

// For network nodes.
struct PlaybackSettings {
  double pause_after_s = 10;
  double release_after_s = 60;
  double step_down_after_s = 1;
  uint64_t network_cache_mb = 64;
  double network_memory_mb = 0;
  uint64_t max_viewers = 10'000;
  uint64_t client_viewers = 0;
  uint64_t max_upload_mb = 262'144;
  double keep_interrupted_s = 3600;
};

// For gateways.
struct ReplicationSettings {
  bool replicate = true;
  double replica_share = 1;
  double replicate_after = 3;
};

// What gateways and network nodes offer to clients.
struct AccessSettings {
  bool signed_links = false;
  bool direct = false;
  bool faults = false;
  std::string multicast;
};

}  // namespace nadcast
