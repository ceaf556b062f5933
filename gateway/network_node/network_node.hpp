// The network node role: the only one that faces video. It assembles stripes for players and
// disperses uploads, and keeps nothing that lasts.
#pragma once

#include "actors/config.hpp"
#include "actors/ports.hpp"

namespace nadcast {

// `config` is of its own cluster, and `other_managers` are the file managers of the rest.
std::unique_ptr<Role> make_network_node(Ports& ports, const Config& config,
                                        const std::string& token,
                                        std::vector<std::string> other_managers);

}  // namespace nadcast
