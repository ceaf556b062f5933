// The standing ports for encoders. Each connection has a thread.
#pragma once

#include "cli/encoders/feeds.hpp"
#include "config/topology.hpp"

namespace nadcast {

// An encoder that sends nothing for this long is gone.
inline constexpr Duration kLongestSilence = 10s;

// These return only if the port cannot be had, with the cause.
Error serve_rtmp(const Endpoint& endpoint, Feeds& feeds);
Error serve_srt(const Endpoint& endpoint, Feeds& feeds);

// Runs the task on a thread of its own, and logs what it throws. Drops it if there are too many.
void start_connection(const std::string& client, Task task);

// The host of an address of either family.
std::string host_in(const void* socket_address);

}  // namespace nadcast
