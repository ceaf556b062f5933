// Which nodes and disks there are, where they listen, and which cluster each belongs to.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace nadcast {

enum class NodeRole { kGateway, kFileManager, kNetwork, kNad, kStorage };

std::string_view name_of(NodeRole role);

// A client that reads straight from the disks is an actor too. No node's name has a dot.
inline constexpr std::string_view kDirectClientPrefix = "direct.";
inline bool is_direct_client(std::string_view actor) {
  return actor.starts_with(kDirectClientPrefix);
}

struct Endpoint {
  std::string host;  // Empty if the endpoint has not been given.
  uint16_t port = 0;

  std::string text() const;
  bool is_wildcard() const { return host == "0.0.0.0" || host == "::"; }
  bool operator==(const Endpoint&) const = default;
};

struct DiskConfig {
  std::string name;
  std::string path;          // The folder of its index and data file.
  std::string block_device;  // Takes the data file's place, if given.

  bool operator==(const DiskConfig&) const = default;
};

struct NodeConfig {
  std::string name;
  NodeRole role = NodeRole::kNad;
  Endpoint control;
  Endpoint http;
  std::string advertise;
  std::vector<DiskConfig> disks;
  std::string cluster;  // Empty for the one that Topology::cluster names, and for a gateway.
  std::string domain;   // What it may fail together with, such as a rack. Empty for itself alone.

  bool serves_http() const { return role == NodeRole::kGateway || role == NodeRole::kNetwork; }
  // Where clients reach it. Empty if it does not listen for any.
  std::string url() const;

  const std::string& failure_domain() const { return domain.empty() ? name : domain; }
  // Each disk is an actor; a node without disks is one itself.
  std::vector<std::string> actors() const;

  bool operator==(const NodeConfig&) const = default;
};

std::vector<NodeConfig> default_nodes();

// A gateway and so many clusters, each with a file manager, network nodes and NADs.
std::vector<NodeConfig> uniform_nodes(uint32_t clusters, uint32_t network_nodes, uint32_t disks);

// What the hosts add, for as long as they run, to the messages between two sides. Each side names
// nodes, disks, sites, clusters, or all.
struct Link {
  std::vector<std::string> one_side;
  std::vector<std::string> other_side;
  bool one_way = false;  // Only what `one_side` sends.
  double delay_ms = 0;
  double jitter_ms = 0;
  double loss = 0;
  double mb_per_s = 0;  // 0 is unlimited.

  bool operator==(const Link&) const = default;
};

struct Topology {
  std::string cluster = "main";
  std::vector<NodeConfig> nodes = default_nodes();
  std::vector<std::string> retire;
  std::map<std::string, std::vector<std::string>, std::less<>> sites;  // Their nodes.
  std::vector<Link> links;

  size_t disk_count() const;
  // Null if there is none of that name.
  const NodeConfig* find_node(std::string_view name) const;
  const NodeConfig* node_of(std::string_view actor) const;
  // The first of the first cluster.
  const NodeConfig& file_manager() const;
  // The active one and its standbys, in order.
  std::vector<std::string> managers_of(const std::string& its_cluster) const;
  bool is_retired(std::string_view actor) const;

  // Adds file managers, named after each cluster's first, until it has so many standbys.
  void add_standbys(size_t standbys);

  // In the order of their file managers.
  std::vector<std::string> clusters() const;
  const std::string& cluster_of(const NodeConfig& node) const {
    return node.cluster.empty() ? cluster : node.cluster;
  }

  // As if that cluster and the gateways were all. Its roles know no more.
  Topology only_cluster(const std::string& name) const;

  bool operator==(const Topology&) const = default;
};

}  // namespace nadcast
