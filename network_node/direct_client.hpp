// A client that reads one title straight from the disks, by a network node's own code. It serves
// the gateway's routes for that title: /watch/NAME.m3u8, .mpd and .mp4, or /api/files/NAME.
#pragma once

#include "http/invitation.hpp"
#include "network_node/settings.hpp"

namespace nadcast {

// All of the cluster that such a client knows at first.
KnownMap map_for(const Invitation& invitation);

std::unique_ptr<Role> make_direct_client(Ports& ports, const Invitation& invitation,
                                         const NetworkSettings& settings);

}  // namespace nadcast
