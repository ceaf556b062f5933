// nadcast proxy: writes the nginx configuration for a cluster.
#include <fmt/core.h>

#include <fstream>

#include "actors/live/tls.hpp"
#include "cli/client/api.hpp"
#include "cli/launch/cluster_setup.hpp"
#include "cli/launch/nginx_file.hpp"
#include "cli/terminal.hpp"
#include "config/authority.hpp"
#include "config/ip_address.hpp"
#include "http/url.hpp"

namespace nadcast {
namespace {

std::string own_name_server() {
  std::ifstream file("/etc/resolv.conf");
  for (std::string last, word; file >> word; last = word) {
    if (last == "nameserver" && IpAddress::parse(word)) return word;
  }
  return "127.0.0.1";
}

// One that listens on all addresses is where the other nodes reach it.
std::vector<Endpoint> gateways_of(const Config& config) {
  std::vector<Endpoint> gateways;
  for (const NodeConfig& node : config.nodes) {
    if (node.role != NodeRole::kGateway) continue;
    if (node.http.host.empty() && !gateways.empty()) continue;  // `up` would pick its port.
    Endpoint& http = gateways.emplace_back(
        node.http.host.empty() ? Endpoint{config.listen, kDefaultGatewayPort} : node.http);
    if (http.is_wildcard()) http.host = node.control.host.empty() ? "127.0.0.1" : node.control.host;
  }
  return gateways;
}

void aim_at(ProxyPlan& plan, const std::string& gateway) {
  const std::string origin = origin_of_url(Api(gateway).url(""));
  plan.cluster_has_tls |= origin.starts_with("https://");
  const auto [host, port] = Authority::parse(origin.substr(origin.find("://") + 3),
                                             origin.starts_with("https://") ? "443" : "80");
  const std::optional<uint16_t> number = parse_number<uint16_t>(port);
  if (host.empty() || !number) throw WrongCall("--gateway must be a URL such as http://host:7700");
  plan.gateways = {{host, *number}};
}

}  // namespace

void write_proxy_file(const std::string& gateway, const ClusterOptions& cluster,
                      const ProxyOptions& options, const std::string& output) {
  if (cluster.port == 0) throw WrongCall("--port must be above 0");
  const Config config = checked_config(cluster);
  const bool has_own_tls = !options.tls_cert.empty();
  ProxyPlan plan{
      .tls_cert =
          has_own_tls ? std::filesystem::absolute(options.tls_cert).string() : config.tls_cert,
      .tls_key = has_own_tls ? std::filesystem::absolute(options.tls_key).string() : config.tls_key,
      .gateways = gateways_of(config),
      .cluster_has_tls = !config.tls_cert.empty(),
      .resolver = own_name_server(),
      .folder = std::filesystem::absolute(options.folder),
      .is_site = options.is_site};
  if (cluster.config_file.empty()) aim_at(plan, gateway);
  plan.port = cluster.port.value_or(plan.tls_cert.empty() ? 80 : 443);
  if (has_own_tls) or_throw(Certificate::load(plan.tls_cert, plan.tls_key));

  const std::string text = nginx_file(plan);
  output.empty() || output == "-" ? fmt::print("{}", text) : write_output(output, text);
}

}  // namespace nadcast
