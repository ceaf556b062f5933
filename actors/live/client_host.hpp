// The live host of a direct client: one role on an event loop, with a connection to each node that
// it needs, and an HTTP server for its player.
#pragma once

#include "actors/live/event_loop.hpp"
#include "actors/live/posix.hpp"
#include "actors/ports.hpp"

namespace nadcast {

struct ClientSetup {
  std::string name;
  std::string capability;
  RoleFactory make_role;
  FileDescriptor http;
  std::function<void(const std::string&)> warn;
};

// Runs until the result is destroyed, which must be on the loop or after that has stopped.
std::unique_ptr<Ports> start_client(EventLoop& loop, ClientSetup setup);

}  // namespace nadcast
