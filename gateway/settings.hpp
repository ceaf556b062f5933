// What a gateway is told when it starts.
#pragma once

#include "config/settings.hpp"

namespace nadcast {

struct GatewaySettings : CommonSettings, ReplicationSettings, AccessSettings {
  const Topology& topology;       // Of all clusters.
  bool viewers_can_share = true;  // A stream or an interval, if they are in one cluster.
};

}  // namespace nadcast
