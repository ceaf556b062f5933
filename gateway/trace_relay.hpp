// /api/trace: passes a `ReadTrace` to the host of every node, and answers with their pages.
#pragma once

#include "actors/calls.hpp"
#include "actors/known_map.hpp"

namespace nadcast {

// For a caller who has shown the token.
void relay_trace_call(const Exchange& exchange, const KnownMap& map, Calls& calls);

}  // namespace nadcast
