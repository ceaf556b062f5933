#include "config/cluster_map.hpp"

#include <fmt/format.h>

#include "config/digest.hpp"

namespace nadcast {
namespace {

bool has(const std::vector<std::string>& names, const std::string& name) {
  return std::ranges::count(names, name) > 0;
}

void rename_cluster(ClusterMap& map, const std::string& name) {
  const std::string before = std::exchange(map.cluster, name);
  for (std::vector<NodeConfig>* nodes : {&map.nodes, &map.file_nodes}) {
    for (NodeConfig& node : *nodes) {
      if (node.cluster == before) node.cluster = name;
    }
  }
  std::ranges::replace(map.founded, before, name);
}

// Another node may have one of its names, if both came to different clusters at the same time.
bool collides(const NodeConfig& node, const Topology& topology) {
  return std::ranges::any_of(node.actors(), [&](const std::string& actor) {
    const NodeConfig* holder = topology.node_of(actor);
    return holder && (holder->name != node.name || holder->cluster != node.cluster);
  });
}

}  // namespace

void set_listed(std::vector<std::string>& list, const std::string& name, bool is_listed) {
  if (!is_listed) std::erase(list, name);
  if (is_listed && !has(list, name)) list.push_back(name);
}

ClusterMap ClusterMap::seed(const Topology& file, const std::string& cluster) {
  ClusterMap map{file};
  map.cluster = cluster;
  map.founded = file.clusters();
  for (NodeConfig& node : map.nodes) {
    node.cluster = node.role == NodeRole::kGateway ? "" : file.cluster_of(node);
    for (DiskConfig& disk : node.disks) {
      disk.block_device.clear();
      if (node.cluster == cluster) map.voters.push_back(disk.name);
    }
  }
  map.sites.clear();
  map.links.clear();
  map.file_nodes = map.nodes;
  map.file_retire = map.retire;
  return map;
}

uint64_t ClusterMap::id() const {
  if (version == MapVersion()) return file_digest();
  return digest_of(fmt::format("{} {} {}", cluster_id, version.epoch, version.number));
}

uint64_t ClusterMap::file_digest() const {
  std::string text = fmt::to_string(fmt::join(file_retire, ","));
  for (const NodeConfig& node : file_nodes) {
    text += fmt::format("\n{} {} {} {} {} {} {} {}", node.name, name_of(node.role), node.cluster,
                        node.domain, node.control.text(), node.http.text(), node.advertise,
                        fmt::join(node.actors(), ","));
  }
  return digest_of(text);
}

void ClusterMap::apply_file(const ClusterMap& file) {
  if (file.cluster != cluster) rename_cluster(*this, file.cluster);
  for (const NodeConfig& before : file_nodes) {
    if (!file.find_node(before.name)) drop(before.name);
  }
  for (const NodeConfig& node : file.nodes) {
    if (std::ranges::count(file_nodes, node) > 0) continue;
    // A disk of that name may have joined as part of another node.
    for (const std::string& actor : node.actors()) {
      const NodeConfig* holder = node_of(actor);
      if (holder && holder->name != node.name) drop(std::string(holder->name));
    }
    put(node);
  }
  for (const std::string& name : file_retire)
    set_listed(retire, name, has(file.retire, name) && has(retire, name));
  for (const std::string& name : file.retire) {
    if (!has(file_retire, name)) set_listed(retire, name, true);
  }
  const std::vector<std::string> remaining = clusters();
  for (const std::string& name : std::exchange(founded, file.founded)) {
    if (has(remaining, name)) set_listed(founded, name, true);
  }
  file_nodes = file.nodes;
  file_retire = file.retire;
}

void ClusterMap::learn_from(const ClusterMap& other) {
  if (!other.version.is_stored()) return;
  const std::vector<std::string> known = clusters();
  const auto is_new = [&](const std::string& name) {
    return name == cluster ? voters.empty() : !has(founded, name) && !has(other.founded, name);
  };
  const auto is_its_word = [&](const NodeConfig& node) {
    return node.cluster == other.cluster ||
           (other.is_first() && (!has(known, node.cluster) || is_new(node.cluster)));
  };
  for (const NodeConfig& node : std::vector(nodes)) {
    const bool cluster_is_gone = other.is_first() && !node.cluster.empty() &&
                                 node.cluster != cluster && other.managers_of(node.cluster).empty();
    if (cluster_is_gone || (is_its_word(node) && !other.find_node(node.name))) drop(node.name);
  }
  for (const NodeConfig& node : other.nodes) {
    if (!is_its_word(node) || collides(node, *this)) continue;
    put(node);
    for (const std::string& actor : node.actors())
      set_listed(retire, actor, other.is_retired(actor));
  }
  if (other.is_first()) founded = other.founded;
  // A new cluster is founded when it first stores its map.
  if (is_first()) set_listed(founded, other.cluster, true);
}

void ClusterMap::put(const NodeConfig& node) {
  const auto found = std::ranges::find(nodes, node.name, &NodeConfig::name);
  (found == nodes.end() ? nodes.emplace_back() : *found) = node;
}

void ClusterMap::drop(const std::string& node) {
  const auto found = std::ranges::find(nodes, node, &NodeConfig::name);
  if (found == nodes.end()) return;
  for (const std::string& actor : found->actors()) {
    std::erase(retire, actor);
    std::erase(out, actor);
  }
  files_seen.erase(node);
  nodes.erase(found);
}

void ClusterMap::drop_cluster(const std::string& name) {
  for (const NodeConfig& node : std::vector(nodes)) {
    if (node.cluster == name) drop(node.name);
  }
  if (std::erase(founded, name) > 0) set_listed(dropped_clusters, name, true);
}

}  // namespace nadcast
