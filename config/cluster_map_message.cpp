// The cluster map, to and from its message.
#include <set>

#include "config/cluster_map.hpp"

namespace nadcast {
namespace {

using Node = wire::ClusterMap::Node;

Result<> read_nodes(capnp::List<Node>::Reader list, std::vector<NodeConfig>& nodes) {
  std::set<std::string> names;
  nodes.clear();
  for (const auto entry : list) {
    Result<NodeConfig> node = node_from(entry);
    if (!node) return fail(node.error());
    for (const std::string& actor : node->actors()) {
      if (!names.insert(actor).second) return fail(Cause::INVALID, "a map has a name twice");
    }
    nodes.push_back(std::move(*node));
  }
  return {};
}

void write_nodes(const std::vector<NodeConfig>& nodes, capnp::List<Node>::Builder list) {
  for (unsigned i = 0; i < list.size(); ++i) write_node(nodes[i], list[i]);
}

}  // namespace

Result<NodeConfig> node_from(Node::Reader node) {
  NodeConfig read{node.getName(),
                  static_cast<NodeRole>(node.getRole()),
                  {node.getControlHost(), node.getControlPort()},
                  {node.getHttpHost(), node.getHttpPort()},
                  node.getAdvertise(),
                  {},
                  node.getCluster(),
                  node.getDomain()};
  for (const auto disk : node.getDisks()) read.disks.push_back({disk.getName(), disk.getPath()});
  const bool holds_disks = read.role == NodeRole::kNad || read.role == NodeRole::kStorage;
  if (read.name.empty() || node.getRole() > Node::Role::STORAGE ||
      holds_disks == read.disks.empty() ||
      (read.role == NodeRole::kGateway) != read.cluster.empty())
    return fail(Cause::INVALID, "a node of the map is malformed");
  return read;
}

void write_node(const NodeConfig& node, Node::Builder to) {
  to.setName(node.name);
  to.setRole(static_cast<Node::Role>(node.role));
  to.setCluster(node.cluster);
  to.setDomain(node.domain);
  to.setControlHost(node.control.host);
  to.setControlPort(node.control.port);
  to.setHttpHost(node.http.host);
  to.setHttpPort(node.http.port);
  to.setAdvertise(node.advertise);
  auto disks = to.initDisks(count_of(node.disks));
  for (unsigned i = 0; i < disks.size(); ++i) {
    disks[i].setName(node.disks[i].name);
    disks[i].setPath(node.disks[i].path);
  }
}

Result<ClusterMap> ClusterMap::from(wire::ClusterMap::Reader map) {
  ClusterMap read;
  read.version = MapVersion::from(map.getVersion());
  read.cluster = map.getCluster();
  read.cluster_id = map.getClusterId();
  read.founded = texts_in(map.getClusters());
  read.retire = texts_in(map.getRetired());
  read.out = texts_in(map.getOut());
  read.dropped_clusters = texts_in(map.getDroppedClusters());
  read.voters = texts_in(map.getVoters());
  read.file_retire = texts_in(map.getFileRetired());
  for (const auto seen : map.getFilesSeen()) read.files_seen[seen.getManager()] = seen.getDigest();
  const Result<> sound = read_nodes(map.getNodes(), read.nodes).and_then([&] {
    return read_nodes(map.getFileNodes(), read.file_nodes);
  });
  if (!sound) return fail(sound.error());
  if (read.managers_of(read.cluster).empty())
    return fail(Cause::INVALID, "a map has no file manager");
  return read;
}

void ClusterMap::write_to(wire::ClusterMap::Builder map) const {
  version.write_to(map.initVersion());
  map.setCluster(cluster);
  map.setClusterId(cluster_id);
  write_nodes(nodes, map.initNodes(count_of(nodes)));
  write_texts(map.initClusters(count_of(founded)), founded);
  write_texts(map.initRetired(count_of(retire)), retire);
  write_texts(map.initOut(count_of(out)), out);
  if (!dropped_clusters.empty())
    write_texts(map.initDroppedClusters(count_of(dropped_clusters)), dropped_clusters);
  write_texts(map.initVoters(count_of(voters)), voters);
  write_nodes(file_nodes, map.initFileNodes(count_of(file_nodes)));
  write_texts(map.initFileRetired(count_of(file_retire)), file_retire);
  auto list = map.initFilesSeen(count_of(files_seen));
  unsigned i = 0;
  for (const auto& [manager, digest] : files_seen) {
    list[i].setManager(manager);
    list[i++].setDigest(digest);
  }
}

}  // namespace nadcast
