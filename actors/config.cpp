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
  return {fmt::format("{}.{}.{}.{}", group >> 24, group >> 16 & 255, group >> 8 & 255, group & 255),
          static_cast<uint16_t>(multicast_port)};
}

}  // namespace nadcast
