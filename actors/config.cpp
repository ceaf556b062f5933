#include "actors/config.hpp"

#include <arpa/inet.h>
#include <fmt/core.h>

#include <algorithm>
#include <cassert>

namespace nadcast {
namespace {

// 0 if it is none.
uint64_t ipv4_address(const std::string& text) {
  in_addr address{};
  return ::inet_pton(AF_INET, text.c_str(), &address) == 1 ? ntohl(address.s_addr) : 0;
}

std::string ipv4_text(uint64_t address) {
  return fmt::format("{}.{}.{}.{}", address >> 24, address >> 16 & 255, address >> 8 & 255,
                     address & 255);
}

}  // namespace

std::string_view name_of(NodeRole role) {
  switch (role) {
    case NodeRole::kGateway:
      return "gateway";
    case NodeRole::kFileManager:
      return "filemanager";
    case NodeRole::kNetwork:
      return "network";
    case NodeRole::kNad:
      return "nad";
    case NodeRole::kStorage:
      return "storage";
  }
  return {};
}

std::string Endpoint::text() const {
  const bool ipv6 = host.find(':') != std::string::npos;
  return ipv6 ? fmt::format("[{}]:{}", host, port) : fmt::format("{}:{}", host, port);
}

std::vector<std::string> NodeConfig::actors() const {
  if (disks.empty()) return {name};
  std::vector<std::string> names;
  names.reserve(disks.size());
  for (const DiskConfig& disk : disks) names.push_back(disk.name);
  return names;
}

std::vector<NodeConfig> default_nodes() {
  std::vector<NodeConfig> nodes{{"gateway", NodeRole::kGateway},
                                {"filemanager", NodeRole::kFileManager},
                                {"net1", NodeRole::kNetwork},
                                {"net2", NodeRole::kNetwork}};
  for (int i = 1; i <= 6; ++i) {
    const std::string name = fmt::format("nad{}", i);
    nodes.push_back({.name = name, .role = NodeRole::kNad, .disks = {{name}}});
  }
  nodes.push_back(
      {.name = "storage1", .role = NodeRole::kStorage, .disks = {{"storage1a"}, {"storage1b"}}});
  return nodes;
}

std::vector<NodeConfig> uniform_nodes(uint32_t clusters, uint32_t network_nodes, uint32_t disks) {
  std::vector<NodeConfig> nodes{{"gateway", NodeRole::kGateway}};
  for (uint32_t number = 1; number <= clusters; ++number) {
    const std::string cluster = clusters == 1 ? "" : fmt::format("c{}", number);
    const auto add = [&](NodeRole role, const std::string& name) {
      NodeConfig& node =
          nodes.emplace_back(clusters == 1 ? name : fmt::format("{}-{}", cluster, name), role);
      node.cluster = cluster;
      if (role == NodeRole::kNad) node.disks.push_back({node.name});
    };
    add(NodeRole::kFileManager, "filemanager");
    for (uint32_t i = 1; i <= network_nodes; ++i) add(NodeRole::kNetwork, fmt::format("net{}", i));
    for (uint32_t i = 1; i <= disks; ++i) add(NodeRole::kNad, fmt::format("nad{}", i));
  }
  return nodes;
}

// Long enough to tell titles apart by their few requests, at the time scale of a viewer's patience.
Duration Config::popularity_half_life() const {
  constexpr double kWaitsPerHalfLife = 32;
  return from_seconds(popularity_half_life_s > 0 ? popularity_half_life_s
                                                 : kWaitsPerHalfLife * std::max(max_wait_s, 1.0));
}

std::vector<std::string> Config::clusters() const {
  std::vector<std::string> names;
  for (const NodeConfig& node : nodes) {
    if (node.role == NodeRole::kFileManager) names.push_back(cluster_of(node));
  }
  return names;
}

Config Config::only_cluster(const std::string& name) const {
  Config own = *this;
  own.cluster = name;
  std::erase_if(own.nodes, [&](const NodeConfig& node) {
    return node.role != NodeRole::kGateway && cluster_of(node) != name;
  });
  if (multicast.empty()) return own;
  // Its groups come after those of the clusters before it.
  uint64_t first = ipv4_address(multicast);
  for (const std::string& earlier : clusters()) {
    if (earlier == name) break;
    for (const NodeConfig& node : nodes) {
      if (node.role == NodeRole::kNetwork && cluster_of(node) == earlier)
        first += kGroupsPerNetworkNode;
    }
  }
  own.multicast = ipv4_text(first);
  return own;
}

size_t Config::disk_count() const {
  size_t count = 0;
  for (const NodeConfig& node : nodes) count += node.disks.size();
  return count;
}

const NodeConfig* Config::find_node(std::string_view name) const {
  const auto found = std::ranges::find(nodes, name, &NodeConfig::name);
  return found == nodes.end() ? nullptr : &*found;
}

const NodeConfig& Config::file_manager() const {
  const auto found = std::ranges::find(nodes, NodeRole::kFileManager, &NodeConfig::role);
  assert(found != nodes.end());
  return *found;
}

bool Config::is_retired(std::string_view disk) const {
  return std::ranges::find(retire, disk) != retire.end();
}

bool Config::has_multicast_groups() const {
  // Those before 224.0.1.0 belong to routers.
  const uint64_t first = ipv4_address(multicast);
  const uint64_t groups =
      std::ranges::count(nodes, NodeRole::kNetwork, &NodeConfig::role) * kGroupsPerNetworkNode;
  return first >= ipv4_address("224.0.1.0") && first + groups <= ipv4_address("240.0.0.0");
}

Endpoint Config::multicast_group_of(std::string_view network_node, uint32_t number) const {
  const auto nodes_before = std::ranges::count(nodes.data(), find_node(network_node),
                                               NodeRole::kNetwork, &NodeConfig::role);
  const uint64_t group = ipv4_address(multicast) + nodes_before * kGroupsPerNetworkNode + number;
  return {ipv4_text(group), static_cast<uint16_t>(multicast_port)};
}

}  // namespace nadcast
