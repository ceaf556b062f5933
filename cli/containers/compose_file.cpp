#include "cli/containers/compose_file.hpp"

#include <fmt/format.h>

#include <ranges>
#include <set>

#include "cli/launch/cluster_setup.hpp"
#include "cli/user_files.hpp"
#include "config/config_file.hpp"
#include "config/json_input.hpp"

namespace nadcast {
namespace {

constexpr uint16_t kControlPort = 7600;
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

std::string indented(std::string_view text) {
  std::string result;
  for (const auto line : std::views::split(text, '\n')) {
    if (!line.empty()) result += "    " + escaped({line.begin(), line.end()}) + '\n';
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

std::string service(const Config& config, const NodeConfig& node) {
  std::string text = fmt::format(
      "  \"{0}\":\n    <<: *node\n    command: [node, \"{0}\", --listen, 0.0.0.0]\n"
      "    labels: {{{1}: \"{0}\"}}\n    environment: *{2}\n"
      "    healthcheck: {{<<: *health, test: {3}}}\n",
      node.name, kNodeLabel, node.serves_http() ? "environment-with-token" : "environment",
      health_check(config, node));
  std::vector<std::string> mounts{"secret:/etc/nadcast/secret"};
  std::vector<std::string> devices;
  if (config.wants_http(node)) {
    const std::string address = Endpoint{config.listen, node.http.port}.text();
    text += fmt::format("    ports: [\"${{NADCAST_LISTEN:-{}}}:{}:{}\"]\n",
                        address.substr(0, address.rfind(':')), node.http.port, node.http.port);
  }
  if (node.serves_http()) mounts.emplace_back("token:/etc/nadcast/token");
  if (has_volume(node)) mounts.push_back(fmt::format("{}-data:{}", node.name, kData));
  for (const DiskConfig& disk : node.disks) {
    if (!disk.path.empty())
      mounts.push_back(fmt::format("{}:{}/disks/{}", disk.path, kData, disk.name));
    if (!disk.block_device.empty()) devices.push_back(disk.block_device);
  }
  for (const auto& [key, items] : {std::pair("volumes", mounts), std::pair("devices", devices)}) {
    if (!items.empty()) text += fmt::format("    {}:\n", key);
    for (const std::string& item : items) text += fmt::format("      - {}\n", quoted(item));
  }
  return text;
}

}  // namespace

std::string compose_file(Config config, const std::string& image, uint16_t first_port) {
  require_host_names(config);
  give_ports(config, first_port);
  const NodeConfig& gateway = first_gateway(config);
  std::string text =
      fmt::format(kHead, fmt::arg("gateway", gateway.name), fmt::arg("port", gateway.http.port),
                  fmt::arg("token", kTokenInContainers), fmt::arg("variable", kConfigVariable),
                  fmt::arg("config", indented(to_short_json(as_seen_inside(config)))),
                  fmt::arg("image", image.empty() ? "nadcast" : quoted(image)));
  std::string volumes = "\nvolumes:\n  secret:\n  token:\n";
  for (const NodeConfig& node : config.nodes) {
    text += service(config, node);
    // One builds the image, and the others wait for it.
    if (image.empty() && &node == &gateway) text += kBuild;
    if (image.empty() && &node != &gateway)
      text += fmt::format("    pull_policy: never\n    depends_on: [\"{}\"]\n", gateway.name);
    if (has_volume(node)) volumes += fmt::format("  {}-data:\n", node.name);
  }
  return text + volumes;
}

}  // namespace nadcast
