// The live host: runs one node's roles as CAF actors, with real clocks, sockets and devices.
#pragma once

#include "actors/live/posix.hpp"
#include "actors/ports.hpp"
#include "config/config.hpp"

namespace nadcast {

struct Listeners {
  FileDescriptor control;
  FileDescriptor http;  // Of a disk or a file manager, only if it has direct clients.
};

// Runs until the process is killed: there is no orderly shutdown to get wrong, as every start is a
// recovery. A storage node restarts a disk that fails; any other node exits with status 1.
[[noreturn]] void run_live_node(const Config& config, const NodeConfig& node,
                                const std::string& secret, Listeners listeners,
                                const RoleFactory& make_role);

}  // namespace nadcast
