// What a gateway is told when it starts.
#pragma once

#include "actors/known_map.hpp"
#include "config/settings.hpp"

namespace nadcast {

struct GatewaySettings : CommonSettings, ReplicationSettings, AccessSettings {
  KnownMap map;                   // Put together from the maps of all clusters.
  bool viewers_can_share = true;  // A stream or an interval, if they are in one cluster.
  // The configuration that a node which joins is to run with, as JSON.
  std::function<std::string(const ClusterMap&)> configuration_for;
  std::string secret;           // Which such a node must have.
  std::string why_not_direct;   // Empty if clients may read straight from the disks.
  std::string direct_settings;  // As in an invitation.
  uint16_t rtmp_port = 0;
  uint16_t srt_port = 0;
};

}  // namespace nadcast
