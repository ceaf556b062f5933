// The cluster map: the topology as the cluster itself keeps it. A configuration file only seeds it.
// messages/map.capnp explains each field.
#pragma once

#include "config/topology.hpp"
#include "messages/message.hpp"

namespace nadcast {

struct MapVersion {
  uint64_t epoch = 0;
  uint64_t number = 0;

  static MapVersion from(wire::MapVersion::Reader version) {
    return {version.getEpoch(), version.getNumber()};
  }
  void write_to(wire::MapVersion::Builder version) const {
    version.setEpoch(epoch);
    version.setNumber(number);
  }
  bool is_stored() const { return epoch != 0; }
  auto operator<=>(const MapVersion&) const = default;
};

// Every node but a gateway names its cluster. `cluster` is the one whose map this is.
struct ClusterMap : Topology {
  MapVersion version;
  uint64_t cluster_id = 0;
  std::vector<std::string> founded;  // The clusters that may give out names.
  std::vector<std::string> dropped_clusters;
  std::vector<std::string> out;
  std::vector<std::string> voters;
  std::vector<NodeConfig> file_nodes;
  std::vector<std::string> file_retire;
  std::map<std::string, uint64_t> files_seen;

  // All the cluster's disks vote.
  static ClusterMap seed(const Topology& file, const std::string& cluster);

  // Fails if it could not be the map of the cluster that it names.
  static Result<ClusterMap> from(wire::ClusterMap::Reader map);
  void write_to(wire::ClusterMap::Builder map) const;

  // Tells maps apart. Those that nodes have seeded from the same file have the same.
  uint64_t id() const;
  // Of the file that was last applied, without what may differ from host to host.
  uint64_t file_digest() const;

  bool is_founded(const std::string& name) const { return std::ranges::count(founded, name) > 0; }
  bool is_founded() const { return is_founded(cluster); }
  bool is_first() const { return !founded.empty() && founded.front() == cluster; }
  bool is_out(const std::string& actor) const { return std::ranges::count(out, actor) > 0; }
  bool is_voter(const std::string& disk) const { return std::ranges::count(voters, disk) > 0; }

  // Whether a file manager, whose file has this digest now, had another when it was last seen.
  bool has_missed_edit(const std::string& manager, uint64_t digest) const {
    const auto seen = files_seen.find(manager);
    return seen != files_seen.end() && seen->second != digest;
  }

  // Makes the changes by which `file`, a seed, differs from the file that was last applied. The
  // voters stay as they are.
  void apply_file(const ClusterMap& file);
  // Copies what another cluster's map has the last word on: its own nodes, and if it is the first
  // cluster's, the gateways and the nodes of clusters that have nowhere to store a map yet.
  void learn_from(const ClusterMap& other);

  // In place of any of that name.
  void put(const NodeConfig& node);
  void drop(const std::string& node);
  void drop_cluster(const std::string& name);

  bool operator==(const ClusterMap&) const = default;
};

// Fails if it lacks a name, or its disks do not suit its role.
Result<NodeConfig> node_from(wire::ClusterMap::Node::Reader node);
void write_node(const NodeConfig& node, wire::ClusterMap::Node::Builder to);

// Adds a name to such a list as `retire`, or takes it off.
void set_listed(std::vector<std::string>& list, const std::string& name, bool is_listed);

}  // namespace nadcast
