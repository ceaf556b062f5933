// Runs nadcast-listen beside a gateway, if the configuration has a port for encoders.
#pragma once

#include "actors/live/live_host.hpp"

namespace nadcast {

// Starts it again whenever it ends, and it ends with this process. Does nothing for another role.
// The first two must last as long as the process.
void keep_listener(const Config& config, const NodeConfig& node, const Listeners& listeners);

// Throws unless the encoders' ports are free.
void require_encoder_ports(const Config& config, const std::string& host);

}  // namespace nadcast
