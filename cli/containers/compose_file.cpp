#include "cli/containers/compose_file.hpp"

#include <fmt/format.h>

#include <ranges>
#include <set>

#include "cli/launch/cluster_setup.hpp"
#include "cli/launch/nginx_file.hpp"
#include "cli/user_files.hpp"
#include "config/config_file.hpp"
#include "config/json_input.hpp"

namespace nadcast {
namespace {

namespace fs = std::filesystem;

constexpr uint16_t kControlPort = 7600;
constexpr const char* kCertFolder = "/etc/nadcast/cert";
constexpr const char* kKeyFolder = "/etc/nadcast/key";
constexpr const char* kData = "/var/lib/nadcast";

constexpr std::string_view kHead =
    R"(# Written by `nadcast compose`. Change the configuration and write it again, rather than edit this.
#
#   docker-compose up -d
#   export NADCAST_TOKEN=$(docker-compose exec -T {gateway} cat {token})
#
# The first start makes the token and the secret, unless NADCAST_TOKEN or NADCAST_SECRET is set.
# NADCAST_LISTEN=0.0.0.0 opens the ports to other machines.

x-environment: &environment
  NADCAST_SECRET: ${{NADCAST_SECRET:-}}
  NADCAST_SECRET_FILE: /etc/nadcast/secret/secret
  NADCAST_GATEWAY: http://{gateway}:{port}
  {variable}: |
{config}
x-environment-with-token: &environment-with-token
  <<: *environment
  NADCAST_TOKEN: ${{NADCAST_TOKEN:-}}
  NADCAST_TOKEN_FILE: {token}

x-node: &node
  image: {image}
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: {{options: {{max-size: 10m, max-file: "3"}}}}

x-health: &health {{interval: 10s, timeout: 20s, retries: 3, start_period: 30s}}

services:
)";

constexpr std::string_view kBuild = R"(    build:
      context: ..
      dockerfile: deploy/Dockerfile
      args: {BASE: "${NADCAST_BASE:-debian:12-slim}"}
)";

constexpr std::string_view kProxy = R"(  nadcast.proxy:
    image: {image}
    restart: unless-stopped
    depends_on: ["{gateways}"]
    entrypoint: [sh, -c, 'printenv NGINX_FILE >/tmp/nginx.conf && exec nginx -c /tmp/nginx.conf -g "daemon off;"']
{ports}{volumes}    environment:
      NGINX_FILE: |
{file})";

constexpr const char* kDockersNameServer = "127.0.0.11";

// Compose would take "$" for a variable.
std::string escaped(std::string_view text) {
  std::string result;
  for (const char c : text) result.append(c == '$' ? 2 : 1, c);
  return result;
}

// JSON's strings are YAML's too.
std::string quoted(const std::string& text) {
  return escaped(shown(text));
}

std::string indented(std::string_view text, size_t spaces = 4) {
  std::string result;
  for (const auto line : std::views::split(text, '\n')) {
    if (!line.empty())
      result += std::string(spaces, ' ') + escaped({line.begin(), line.end()}) + '\n';
  }
  return result;
}

void require_host_names(const Config& config) {
  std::set<std::string> seen{"localhost"};
  for (const NodeConfig& node : config.nodes) {
    std::string name = node.name;
    std::ranges::transform(name, name.begin(), [](unsigned char c) { return std::tolower(c); });
    if (std::isalpha(static_cast<unsigned char>(name[0])) != 0 && seen.insert(name).second)
      continue;
    throw std::runtime_error(
        fmt::format("{} cannot name a container: that takes a letter first, and more than case to "
                    "tell two apart",
                    node.name));
  }
}

// The gateways first, so that the first has the first port.
void give_ports(Config& config, uint32_t next) {
  std::set<uint32_t> taken{kControlPort};
  if (config.rtmp_port != 0) taken.insert(static_cast<uint32_t>(config.rtmp_port));
  for (const NodeConfig& node : config.nodes) {
    if (node.http.port != 0 && !taken.insert(node.http.port).second)
      throw std::runtime_error(fmt::format(
          R"({} cannot have port {}: on one host it is taken; without "http" and "advertise" it gets a free one)",
          node.name, node.http.port));
  }
  using enum NodeRole;
  for (const NodeRole role : {kGateway, kNetwork, kFileManager, kNad, kStorage}) {
    for (NodeConfig& node : config.nodes) {
      if (node.role != role || node.http.port != 0 || !config.wants_http(node)) continue;
      while (taken.contains(next)) ++next;
      if (next > UINT16_MAX) throw std::runtime_error("the ports run out; begin with a lower one");
      node.http.port = static_cast<uint16_t>(next++);
    }
  }
}

// A port has the same number outside, so the gateway's redirects hold for whatever host it was
// called by.
Config as_seen_inside(Config config) {
  config.data = kData;
  config.listen = Config().listen;
  if (!config.tls_cert.empty()) {
    config.tls_cert = kCertFolder / fs::path(config.tls_cert).filename();
    config.tls_key = kKeyFolder / fs::path(config.tls_key).filename();
  }
  for (NodeConfig& node : config.nodes) {
    node.control = {node.name, kControlPort};
    if (config.wants_http(node)) node.http.host = "0.0.0.0";
    for (DiskConfig& disk : node.disks) disk.path.clear();
  }
  return config;
}

bool has_volume(const NodeConfig& node) {
  return !node.disks.empty() || node.role == NodeRole::kNetwork;
}

// It asks each gateway in turn, so that a node is not unhealthy because one of them is.
std::string health_check(const Config& config, const NodeConfig& node) {
  std::vector<std::string> checks;
  for (const NodeConfig& gateway : config.nodes) {
    if (gateway.role != NodeRole::kGateway) continue;
    checks.push_back(fmt::format("nadcast status --node {} --gateway {}:{}", node.name,
                                 gateway.name, gateway.http.port));
  }
  return checks.size() == 1 ? fmt::format("[CMD, nadcast, status, --node, \"{}\"]", node.name)
                            : fmt::format("\"{}\"", fmt::join(checks, " || "));
}

// Each is such as "7700" or "9000/udp".
std::string published(const Config& config, const std::vector<std::string>& ports) {
  const std::string address = Endpoint{config.listen, 0}.text();
  std::vector<std::string> items;
  items.reserve(ports.size());
  for (const std::string& port : ports) {
    items.push_back(fmt::format("\"${{NADCAST_LISTEN:-{}}}:{}:{}\"",
                                address.substr(0, address.rfind(':')),
                                port.substr(0, port.find('/')), port));
  }
  return items.empty() ? "" : fmt::format("    ports: [{}]\n", fmt::join(items, ", "));
}

std::string listed(std::string_view key, const std::vector<std::string>& items) {
  std::string text = items.empty() ? "" : fmt::format("    {}:\n", key);
  for (const std::string& item : items) text += fmt::format("      - {}\n", quoted(item));
  return text;
}

// Whole folders, as a file that is mounted alone would stay the old one after a renewal.
std::vector<std::string> tls_mounts(const Config& config) {
  if (config.tls_cert.empty()) return {};
  return {fmt::format("{}:{}:ro", fs::path(config.tls_cert).parent_path().string(), kCertFolder),
          fmt::format("{}:{}:ro", fs::path(config.tls_key).parent_path().string(), kKeyFolder)};
}

std::string proxy_service(const Config& config, const std::string& image) {
  const Config inside = as_seen_inside(config);
  ProxyPlan plan{.port = first_gateway(config).http.port,
                 .tls_cert = inside.tls_cert,
                 .tls_key = inside.tls_key,
                 .resolver = kDockersNameServer,
                 .folder = "/tmp"};
  std::vector<std::string> gateways;
  for (const NodeConfig& node : config.nodes) {
    if (node.role != NodeRole::kGateway) continue;
    gateways.push_back(node.name);
    plan.gateways.push_back({node.name, node.http.port});
  }
  return fmt::format(kProxy, fmt::arg("image", quoted(image)),
                     fmt::arg("gateways", fmt::to_string(fmt::join(gateways, "\", \""))),
                     fmt::arg("ports", published(config, {std::to_string(plan.port)})),
                     fmt::arg("volumes", listed("volumes", tls_mounts(config))),
                     fmt::arg("file", indented(nginx_file(plan), 8)));
}

// Only the project's own containers can then reach gateways and network nodes.
void put_behind_proxy(Config& config) {
  config.tls_cert = config.tls_key = "";
  if (config.trusted_proxies.empty())
    config.trusted_proxies = {"10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16"};
}

std::string service(const Config& config, const NodeConfig& node, bool has_proxy) {
  std::string text = fmt::format(
      "  \"{0}\":\n    <<: *node\n    command: [node, \"{0}\", --listen, 0.0.0.0]\n"
      "    labels: {{{1}: \"{0}\"}}\n    environment: *{2}\n"
      "    healthcheck: {{<<: *health, test: {3}}}\n",
      node.name, kNodeLabel, node.serves_http() ? "environment-with-token" : "environment",
      health_check(config, node));
  std::vector<std::string> mounts{"secret:/etc/nadcast/secret"};
  std::vector<std::string> devices;
  std::vector<std::string> ports;
  if (config.wants_http(node) && !(has_proxy && node.serves_http()))
    ports.push_back(std::to_string(node.http.port));
  if (&node == &first_gateway(config)) {
    if (config.rtmp_port != 0) ports.push_back(std::to_string(config.rtmp_port));
    if (config.srt_port != 0) ports.push_back(fmt::format("{}/udp", config.srt_port));
  }
  text += published(config, ports);
  if (node.serves_http()) {
    mounts.emplace_back("token:/etc/nadcast/token");
    std::ranges::move(tls_mounts(config), std::back_inserter(mounts));
  }
  if (has_volume(node)) mounts.push_back(fmt::format("{}-data:{}", node.name, kData));
  for (const DiskConfig& disk : node.disks) {
    if (!disk.path.empty())
      mounts.push_back(fmt::format("{}:{}/disks/{}", disk.path, kData, disk.name));
    if (!disk.block_device.empty()) devices.push_back(disk.block_device);
  }
  return text + listed("volumes", mounts) + listed("devices", devices);
}

}  // namespace

std::string compose_file(Config config, const std::string& image, uint16_t first_port,
                         const std::optional<std::string>& proxy_image) {
  require_host_names(config);
  give_ports(config, first_port);
  const std::string proxy = proxy_image ? proxy_service(config, *proxy_image) : "";
  if (proxy_image) put_behind_proxy(config);
  const NodeConfig& gateway = first_gateway(config);
  std::string text =
      fmt::format(kHead, fmt::arg("gateway", gateway.name), fmt::arg("port", gateway.http.port),
                  fmt::arg("token", kTokenInContainers), fmt::arg("variable", kConfigVariable),
                  fmt::arg("config", indented(to_short_json(as_seen_inside(config)))),
                  fmt::arg("image", image.empty() ? "nadcast" : quoted(image)));
  std::string volumes = "\nvolumes:\n  secret:\n  token:\n";
  for (const NodeConfig& node : config.nodes) {
    text += service(config, node, proxy_image.has_value());
    // One builds the image, and the others wait for it.
    if (image.empty() && &node == &gateway) text += kBuild;
    if (image.empty() && &node != &gateway)
      text += fmt::format("    pull_policy: never\n    depends_on: [\"{}\"]\n", gateway.name);
    if (has_volume(node)) volumes += fmt::format("  {}-data:\n", node.name);
  }
  return text + proxy + volumes;
}

}  // namespace nadcast
