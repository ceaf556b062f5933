// A configuration as a compose file: a container for each node, for Compose 1.29 and v2.
#pragma once

#include "config/config.hpp"

namespace nadcast {

// Names each container's node.
inline constexpr std::string_view kNodeLabel = "nadcast.node";
inline constexpr std::string_view kTokenInContainers = "/etc/nadcast/token/token";

// The file holds the configuration, and needs no other. Without an `image`, it builds one from the
// checkout that it lies in. Gateways and network nodes without a port get those from `first_port`.
// With a `proxy_image`, nginx has that port and any certificate, and those nodes publish none.
// Throws if a node's name cannot be a host's.
std::string compose_file(Config config, const std::string& image, uint16_t first_port,
                         const std::optional<std::string>& proxy_image = std::nullopt);

}  // namespace nadcast
