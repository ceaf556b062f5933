// The network node role: the only one that faces video. It assembles stripes for players and
// disperses uploads, and keeps nothing that lasts.
#pragma once

#include "network_node/playing/playback.hpp"

namespace nadcast {

// `other_managers` are the file managers of the other clusters.
std::unique_ptr<Role> make_network_node(Ports& ports, const NetworkSettings& settings,
                                        const std::string& token,
                                        std::vector<std::string> other_managers,
                                        Playback::Make make_playback);

}  // namespace nadcast
