#include "config/topology.hpp"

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

std::string NodeConfig::url() const {
  if (!advertise.empty()) return advertise;
  return http.host.empty() ? "" : "http://" + http.text();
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

std::vector<std::string> Topology::clusters() const {
  std::vector<std::string> names;
  for (const NodeConfig& node : nodes) {
    if (node.role == NodeRole::kFileManager && std::ranges::count(names, cluster_of(node)) == 0)
      names.push_back(cluster_of(node));
  }
  return names;
}

std::vector<std::string> Topology::managers_of(const std::string& its_cluster) const {
  std::vector<std::string> names;
  for (const NodeConfig& node : nodes) {
    if (node.role == NodeRole::kFileManager && cluster_of(node) == its_cluster)
      names.push_back(node.name);
  }
  return names;
}

void Topology::add_standbys(size_t standbys) {
  for (const std::string& each : clusters()) {
    const NodeConfig first = *find_node(managers_of(each).front());
    for (size_t number = 2; managers_of(each).size() <= standbys; ++number) {
      const std::string name = fmt::format("{}{}", first.name, number);
      if (find_node(name) || node_of(name)) continue;
      const auto last = std::ranges::find(nodes, managers_of(each).back(), &NodeConfig::name);
      nodes.insert(last + 1, {.name = name, .role = first.role, .cluster = first.cluster});
    }
  }
}

Topology Topology::only_cluster(const std::string& name) const {
  Topology own = *this;
  own.cluster = name;
  std::erase_if(own.nodes, [&](const NodeConfig& node) {
    return node.role != NodeRole::kGateway && cluster_of(node) != name;
  });
  return own;
}

size_t Topology::disk_count() const {
  size_t count = 0;
  for (const NodeConfig& node : nodes) count += node.disks.size();
  return count;
}

const NodeConfig* Topology::find_node(std::string_view name) const {
  const auto found = std::ranges::find(nodes, name, &NodeConfig::name);
  return found == nodes.end() ? nullptr : &*found;
}

const NodeConfig* Topology::node_of(std::string_view actor) const {
  const auto found = std::ranges::find_if(nodes, [&](const NodeConfig& node) {
    return node.disks.empty() ? node.name == actor
                              : std::ranges::count(node.disks, actor, &DiskConfig::name) > 0;
  });
  return found == nodes.end() ? nullptr : &*found;
}

const NodeConfig& Topology::file_manager() const {
  const auto found = std::ranges::find(nodes, NodeRole::kFileManager, &NodeConfig::role);
  assert(found != nodes.end());
  return *found;
}

bool Topology::is_retired(std::string_view actor) const {
  return std::ranges::find(retire, actor) != retire.end();
}

}  // namespace nadcast
