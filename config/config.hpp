// All that the configuration file holds. Hosts and commands see this, and roles only their part.
#pragma once

#include "config/settings.hpp"

namespace nadcast {

struct Config : Topology,
                LedgerSettings,
                DriveSettings,
                PolicySettings,
                PlaybackSettings,
                ReplicationSettings,
                AccessSettings {
  std::string preset = "default";
  std::string data;
  std::string listen = "127.0.0.1";
  bool trusted_network = false;
  uint64_t standby_managers = 0;
  uint64_t disk_size_mb = 0;
  bool deliveries = true;
  bool rehearse = false;
  uint64_t multicast_port = 5004;
  uint64_t multicast_ttl = 1;
  uint64_t rtmp_port = 0;
  uint64_t srt_port = 0;
  uint64_t max_connections = 30'000;
  uint64_t client_connections = 0;
  std::vector<std::string> trusted_proxies;
  std::string tls_cert;
  std::string tls_key;
  uint64_t sender_threads = 0;
  bool shared_memory = true;
  LogLevel log_level = LogLevel::kInfo;
  bool log_json = false;
  bool access_log = false;
  bool has_file = true;  // False for a node that has joined, and was given all this by a gateway.

  // Why clients cannot read straight from the disks. Empty if they can.
  std::string_view why_not_direct() const;
  // Whether the node listens for clients. Disks and file managers do so only for direct ones.
  bool wants_http(const NodeConfig& node) const {
    return node.serves_http() || why_not_direct().empty();
  }

  // Whether every network node's groups, which count up from `multicast`, are multicast addresses.
  bool has_multicast_groups() const;
  Endpoint multicast_group_of(std::string_view network_node, uint32_t number) const;
};

}  // namespace nadcast
