// A cluster's configuration. deploy/nadcast.json explains each key.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "actors/clock.hpp"

namespace nadcast {

enum class NodeRole { kGateway, kFileManager, kNetwork, kNad, kStorage };

std::string_view name_of(NodeRole role);

struct Endpoint {
  std::string host;  // Empty if the endpoint has not been given.
  uint16_t port = 0;

  std::string text() const;
  bool is_wildcard() const { return host == "0.0.0.0" || host == "::"; }
  bool operator==(const Endpoint&) const = default;
};

struct DiskConfig {
  std::string name;
  std::string path;          // The folder of its index and data file.
  std::string block_device;  // Takes the data file's place, if given.

  bool operator==(const DiskConfig&) const = default;
};

struct NodeConfig {
  std::string name;
  NodeRole role = NodeRole::kNad;
  Endpoint control;
  Endpoint http;
  std::string advertise;
  std::vector<DiskConfig> disks;
  std::string cluster;  // Empty for the one that Config::cluster names, and for a gateway.

  bool serves_http() const { return role == NodeRole::kGateway || role == NodeRole::kNetwork; }

  // Each disk is an actor; a node without disks is one itself.
  std::vector<std::string> actors() const;

  bool operator==(const NodeConfig&) const = default;
};

std::vector<NodeConfig> default_nodes();

// A gateway and so many clusters, each with a file manager, network nodes and NADs.
std::vector<NodeConfig> uniform_nodes(uint32_t clusters, uint32_t network_nodes, uint32_t disks);

inline constexpr uint32_t kGroupsPerNetworkNode = 256;

enum class FirstDisk { kModulo, kHash };
enum class RingOrder { kRoundRobin, kRandom, kGroups };
enum class ReadSource { kOwn, kRot, kWot, kMot, kMix };
enum class DiskOrder { kSweep, kEdl, kStepSweep };
enum class Tree { kAuto, kTbt, kPtbt, kSeq };
inline constexpr std::array<std::string_view, 4> kTreeNames{"auto", "tbt", "ptbt", "seq"};
enum class Fit { kFifo, kFirst, kSmallest, kBest };
enum class Coordination { kUpdates, kRounds };
enum class DiskCache { kInterval, kLru };
enum class CacheCharge { kExact, kRounded };
enum class Scheduler { kAdaptive, kIntegrated };

// Of multi-objective scheduling: Sarhan and Das's w_b, w_t, w_n and w_m.
struct MosWeights {
  double queue = 0;
  double wait = 0;
  double interval = 0;
  double popularity = 0;

  bool operator==(const MosWeights&) const = default;
};

struct Config {
  std::string preset = "default";
  std::string cluster = "main";
  std::string data;
  std::string listen = "127.0.0.1";
  bool trusted_network = false;
  bool signed_links = false;
  bool faults = false;
  std::string device = "native";
  uint64_t disk_size_mb = 0;
  uint64_t disk_streams = 0;
  uint64_t viewer_cap = 0;
  bool scatter = false;
  double disk_buffer_mb = 0;
  bool zoning = false;
  uint64_t cylinder_group = 0;
  bool spread = false;
  uint64_t data_shards = 4;
  uint64_t parity_shards = 2;
  uint64_t unit_kb = 0;
  Tree tree = Tree::kPtbt;
  uint64_t tree_height = 5;
  double tree_density = 0;
  RingOrder placement = RingOrder::kRoundRobin;
  uint64_t group_size = 0;
  FirstDisk first_disk = FirstDisk::kModulo;
  uint64_t partitions = 1;
  std::vector<std::string> retire;
  double scrub_mb_per_s = 2;
  uint64_t round_ms = 500;
  uint64_t heartbeat_ms = 500;
  Coordination coordination = Coordination::kUpdates;
  bool deliveries = true;
  bool rehearse = false;
  double link_mb_per_s = 0;
  bool link_slots = false;
  double contingency = 0.1;
  bool headroom = true;

  ReadSource source = ReadSource::kOwn;
  double source_alpha = 0.5;
  DiskOrder disk_order = DiskOrder::kSweep;
  double anticipation_ms = 100;
  Fit fit = Fit::kFirst;
  double overlap_ms = 0;
  double disk_cache_mb = 32;
  DiskCache disk_cache = DiskCache::kInterval;
  CacheCharge cache_charge = CacheCharge::kExact;
  double victimization_ratio = 0.7;
  bool batching = true;
  Scheduler scheduler = Scheduler::kAdaptive;
  MosWeights mos{.wait = 1};
  double request_check_ratio = 1;
  double delay_service_ratio = 0;
  bool full_disk_ends_round = false;
  double popularity_half_life_s = 0;
  bool replicate = true;
  double replica_share = 1;
  double replicate_after = 3;
  double replica_idle_s = 3600;

  double max_wait_s = 30;
  double pause_after_s = 10;
  double release_after_s = 60;
  uint64_t network_cache_mb = 64;
  std::string multicast;
  uint64_t multicast_port = 5004;
  uint64_t multicast_ttl = 1;
  uint64_t max_viewers = 10'000;
  uint64_t max_connections = 30'000;
  uint64_t max_upload_mb = 262'144;
  std::vector<NodeConfig> nodes = default_nodes();

  Duration round() const { return std::chrono::milliseconds(round_ms); }
  Duration heartbeat() const { return std::chrono::milliseconds(heartbeat_ms); }

  uint64_t disk_cache_bytes() const { return static_cast<uint64_t>(disk_cache_mb * (1 << 20)); }
  uint64_t interval_cache_bytes() const {
    return disk_cache == DiskCache::kInterval ? disk_cache_bytes() : 0;
  }

  uint64_t unit_bytes() const { return unit_kb << 10; }
  uint64_t link_bytes_per_round() const {
    return static_cast<uint64_t>(link_mb_per_s * (1 << 20) * seconds(round()));
  }
  uint64_t slots_per_round() const {
    return unit_kb == 0 ? 0 : link_bytes_per_round() / unit_bytes();
  }
  Duration popularity_half_life() const;

  // Whether network nodes order each stripe from disks of their choice, and disks push nothing.
  bool chooses_sources() const { return source != ReadSource::kOwn; }

  // A cap counts viewers by their streams.
  bool batches() const { return batching && viewer_cap == 0; }

  // How long an actor may be silent before it counts as down.
  Duration down_after() const { return 4 * heartbeat(); }

  size_t disk_count() const;
  // Null if there is none of that name.
  const NodeConfig* find_node(std::string_view name) const;
  // Of the first cluster.
  const NodeConfig& file_manager() const;

  // In the order of their file managers.
  std::vector<std::string> clusters() const;
  const std::string& cluster_of(const NodeConfig& node) const {
    return node.cluster.empty() ? cluster : node.cluster;
  }

  // As if that cluster and the gateways were all. Its roles know no more.
  Config only_cluster(const std::string& name) const;

  bool is_retired(std::string_view disk) const;

  // Whether every network node's groups, which count up from `multicast`, are multicast addresses.
  bool has_multicast_groups() const;
  Endpoint multicast_group_of(std::string_view network_node, uint32_t number) const;

  bool operator==(const Config&) const = default;
};

inline Duration from_seconds(double value) {
  return std::chrono::round<Duration>(std::chrono::duration<double>(value));
}

}  // namespace nadcast
