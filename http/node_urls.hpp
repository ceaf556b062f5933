// The URLs by which a client reaches nodes: straight, or through the proxy that `nadcast proxy`
// configures. That one has each network node under /node/NAME.
#pragma once

#include "actors/http.hpp"
#include "config/topology.hpp"
#include "http/url.hpp"

namespace nadcast {

// In a request, it tells that such a proxy has passed it on.
inline constexpr std::string_view kProxyHeader = "x-nadcast-proxy";
// In the answer to that proxy's /api/routes/NAME.
inline constexpr std::string_view kRouteHeader = "X-Nadcast-Route";

// Where the client of this request is to call the node.
std::string url_of(const NodeConfig& node, const HttpRequest& request);

// The same for the node that has the request, which is to be followed by the request's own path.
// Empty if it cannot be told.
std::string own_url(const NodeConfig& node, const HttpRequest& request);

// Where the proxy that has sent this request is to call the node.
std::string route_to(const NodeConfig& node, const HttpRequest& request);

// Takes off the /node/NAME that a proxy leaves on.
void remove_proxy_prefix(Target& target);

}  // namespace nadcast
