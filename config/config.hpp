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
  uint64_t max_connections = 30'000;
  LogLevel log_level = LogLevel::kInfo;
  bool log_json = false;
  bool access_log = false;
  bool has_file = true;  // False for a node that has joined, and was given all this by a gateway.

  // Whether every network node's groups, which count up from `multicast`, are multicast addresses.
  bool has_multicast_groups() const;
  Endpoint multicast_group_of(std::string_view network_node, uint32_t number) const;
};

}  // namespace nadcast
