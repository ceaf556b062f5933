// The service gateway role: the front door. It answers the API, and redirects all video, in or out,
// to the network node with the least load.
#pragma once

#include "actors/ports.hpp"
#include "gateway/settings.hpp"

namespace nadcast {

std::unique_ptr<Role> make_service_gateway(Ports& ports, const GatewaySettings& settings,
                                           const std::string& token);

}  // namespace nadcast
