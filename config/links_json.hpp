// The keys "sites" and "links" of a configuration or a scenario. Errors are thrown as in
// json_input.hpp.
#pragma once

#include "config/json_input.hpp"
#include "config/topology.hpp"

namespace nadcast {

// Takes whichever of the two keys the object has. The topology has its nodes already.
void apply_links(Topology& topology, const Json& object);

// Adds each key that is not empty.
void write_links(const Topology& topology, Json& object);

}  // namespace nadcast
