// A direct client on real sockets.
#pragma once

#include "actors/live/event_loop.hpp"
#include "lab/cluster_client.hpp"

namespace nadcast {

// It serves on loopback; port 0 picks a free one. `warn` hears of nodes that it cannot reach.
Result<std::unique_ptr<DirectSession>> start_live_session(
    EventLoop& loop, const Invitation& invitation, uint16_t port = 0,
    std::function<void(const std::string&)> warn = nullptr);

}  // namespace nadcast
