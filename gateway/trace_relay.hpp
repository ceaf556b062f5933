// /api/trace: passes a `ReadTrace` to the host of every node, and answers with their pages.
#pragma once

#include "actors/calls.hpp"
#include "config/topology.hpp"

namespace nadcast {

// For a caller who has shown the token.
void relay_trace_call(const Exchange& exchange, const Topology& topology, Calls& calls);

}  // namespace nadcast
