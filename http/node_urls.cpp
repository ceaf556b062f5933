#include "http/node_urls.hpp"

#include <fmt/core.h>

#include "config/authority.hpp"
#include "config/ip_address.hpp"

namespace nadcast {
namespace {

bool is_proxied(const HttpRequest& request) {
  return request.headers.contains(kProxyHeader);
}

std::string url_at(const Endpoint& endpoint, const HttpRequest& request) {
  return (request.came_by_tls ? "https://" : "http://") + endpoint.text();
}

// A client that lies about these misleads only itself.
std::string origin_called(const HttpRequest& request) {
  const std::string_view told = request.header("x-forwarded-proto");
  const bool is_secure = told.empty() ? request.came_by_tls : told == "https";
  return fmt::format("{}://{}", is_secure ? "https" : "http", request.header("host"));
}

}  // namespace

std::string url_of(const NodeConfig& node, const HttpRequest& request) {
  if (node.serves_http() && is_proxied(request))
    return origin_called(request) + "/node/" + node.name;
  const std::string host = Authority::parse(request.header("host")).host;
  if (!request.came_by_tls || !node.serves_http() || !node.advertise.empty())
    return reachable_url(node.url(), host);
  // The certificate is for the name by which the client has called this machine.
  const std::optional<IpAddress> address = IpAddress::parse(node.http.host);
  const bool is_here = node.http.is_wildcard() || (address && address->is_loopback());
  return url_at({is_here && !host.empty() ? host : node.http.host, node.http.port}, request);
}

std::string own_url(const NodeConfig& node, const HttpRequest& request) {
  if (!is_proxied(request) && !node.advertise.empty()) return node.advertise;
  return request.header("host").empty() ? "" : origin_called(request);
}

std::string route_to(const NodeConfig& node, const HttpRequest& request) {
  return url_at({node.http.is_wildcard() ? node.control.host : node.http.host, node.http.port},
                request);
}

void remove_proxy_prefix(Target& target) {
  if (target.path.size() > 2 && target.path[0] == "node")
    target.path.erase(target.path.begin(), target.path.begin() + 2);
}

}  // namespace nadcast
