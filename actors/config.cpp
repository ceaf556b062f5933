#include "actors/config.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cassert>

namespace nadcast {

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

}  // namespace nadcast
