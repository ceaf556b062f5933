// One node, as a configuration lists it and as it asks to join. Errors are thrown as in
// json_input.hpp.
#pragma once

#include "config/json_input.hpp"
#include "config/topology.hpp"

namespace nadcast {

NodeConfig parse_node(const Json& json, std::string_view where);
Json node_json(const NodeConfig& node);

}  // namespace nadcast
