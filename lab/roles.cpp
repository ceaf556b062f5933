#include "lab/roles.hpp"

#include "actors/config_file.hpp"
#include "filemanager/file_manager.hpp"
#include "filemanager/placement.hpp"
#include "gateway/network_node/network_node.hpp"
#include "gateway/service/service_gateway.hpp"
#include "nad_node/disk.hpp"
#include "striping/drives/drive_model.hpp"

namespace nadcast {

namespace {

Result<> check_layouts(const Config& config) {
  for (uint32_t partition = 0; partition < config.partitions; ++partition) {
    const Result<Layout> layout = place_title(config, partition, "", [](auto&) { return true; });
    if (layout) continue;
    const std::string where = config.partitions > 1 ? "in one of the partitions, " : "";
    return fail(layout.error().cause, where + layout.error().reason);
  }
  return {};
}

std::vector<std::string> managers_besides(const std::string& own, const Config& config) {
  std::vector<std::string> names;
  for (const NodeConfig& node : config.nodes) {
    if (node.role == NodeRole::kFileManager && node.name != own) names.push_back(node.name);
  }
  return names;
}

std::vector<ClusterHead> heads_of(const Config& config) {
  std::vector<ClusterHead> heads;
  for (const NodeConfig& node : config.nodes) {
    if (node.role == NodeRole::kFileManager) heads.push_back({config.cluster_of(node), node.name});
  }
  return heads;
}

}  // namespace

Result<> check_cluster(const Config& config) {
  if (const auto model = find_drive_model(config.device); !model) return fail(model.error());
  if (Result<> heeded = check_settings_apply(config); !heeded) return heeded;
  if (!config.multicast.empty() && !config.has_multicast_groups()) {
    return fail(Cause::INVALID,
                "\"multicast\" must be an IPv4 group such as 239.255.0.0, with 256 "
                "after it for each network node, not \"" +
                    config.multicast + '"');
  }
  if (const std::vector<std::string> clusters = config.clusters(); clusters.size() > 1) {
    for (const std::string& name : clusters) {
      if (const Result<> sound = check_layouts(config.only_cluster(name)); !sound)
        return fail(sound.error().cause, "in the cluster " + name + ", " + sound.error().reason);
    }
    return {};
  }
  return check_layouts(config);
}

RoleFactory role_factory(const Config& config, std::string token) {
  // By actor. A lone cluster has the configuration itself, so that a restart sees changes to it.
  const auto narrowed = std::make_shared<std::map<std::string, std::shared_ptr<const Config>>>();
  if (const std::vector<std::string> clusters = config.clusters(); clusters.size() > 1) {
    for (const std::string& name : clusters) {
      const auto own = std::make_shared<const Config>(config.only_cluster(name));
      for (const NodeConfig& node : own->nodes) {
        if (node.role == NodeRole::kGateway) continue;
        for (const std::string& actor : node.actors()) (*narrowed)[actor] = own;
      }
    }
  }
  return [&all = config, narrowed, token = std::move(token)](Ports& ports) {
    const auto found = narrowed->find(ports.name());
    const Config& own = found == narrowed->end() ? all : *found->second;
    const NodeConfig* node = own.find_node(ports.name());
    if (!node || !node->disks.empty()) return make_disk(ports, own);
    if (node->role == NodeRole::kFileManager) return make_file_manager(ports, own, heads_of(all));
    if (node->role == NodeRole::kNetwork)
      return make_network_node(ports, own, token, managers_besides(own.file_manager().name, all));
    return make_service_gateway(ports, own, token);
  };
}

}  // namespace nadcast
