#include "cluster/roles.hpp"

#include <fmt/core.h>

#include "actors/faults/fault.hpp"
#include "cluster/dry_run/dry_run.hpp"
#include "config/config_file.hpp"
#include "filemanager/admission/scheduling_policy.hpp"
#include "filemanager/file_manager.hpp"
#include "filemanager/placement.hpp"
#include "gateway/service_gateway.hpp"
#include "nad_node/disk.hpp"
#include "nad_node/ordered_delivery.hpp"
#include "nad_node/pushed_delivery.hpp"
#include "network_node/network_node.hpp"
#include "striping/drives/drive_model.hpp"

namespace nadcast {

namespace {

ManagerSettings manager_settings(const Config& config, const Topology& own) {
  return {config, config, config, own};
}

Result<> check_layouts(const Config& config, const Topology& own) {
  for (uint32_t partition = 0; partition < config.partitions; ++partition) {
    const Result<Layout> layout =
        place_title(manager_settings(config, own), partition, "", [](auto&) { return true; });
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

std::unique_ptr<Role> make_role(Ports& ports, const Config& config, const Topology& own,
                                const std::string& token) {
  const NodeConfig* node = own.find_node(ports.name());
  if (!node || !node->disks.empty()) {
    const DiskSettings settings{config, config, own};
    if (!config.deliveries) return make_dry_disk(ports, settings, config.rehearse);
    return make_disk(ports, settings,
                     config.chooses_sources() ? Delivery::make<OrderedDelivery>
                                              : Delivery::make<PushedDelivery>);
  }
  if (node->role == NodeRole::kNetwork) {
    const NetworkSettings settings{config, config, config, own, [&config, node](uint32_t number) {
                                     return config.multicast_group_of(node->name, number);
                                   }};
    const std::vector<std::string> others = managers_besides(own.file_manager().name, config);
    return config.deliveries
               ? make_network_node(ports, settings, token, others, Playback::make<Playback>)
               : make_dry_network_node(ports, settings, token, others, config.rehearse);
  }
  ManagerSettings manager = manager_settings(config, own);
  manager.heals = manager.counts_space = config.deliveries;
  if (node->role == NodeRole::kFileManager)
    return make_file_manager(ports, manager, heads_of(config));
  const bool viewers_can_share = manager.batches() || manager.interval_cache_bytes() > 0;
  return make_service_gateway(ports, {config, config, config, own, viewers_can_share}, token);
}

}  // namespace

Result<> check_cluster(const Config& config) {
  if (const auto model = find_drive_model(config.device); !model) return fail(model.error());
  if (const auto policy = policy_named(config.scheduler); !policy) return fail(policy.error());
  if (Result<> heeded = check_settings_apply(config); !heeded) return heeded;
  for (size_t i = 0; i < config.links.size(); ++i) {
    for (const Fault& fault : faults_of(config.links[i])) {
      if (const Result<> sound = check_fault(fault, config); !sound)
        return fail(Cause::INVALID, fmt::format("in links.{}, {}", i, sound.error().reason));
    }
  }
  if (!config.multicast.empty() && !config.has_multicast_groups()) {
    return fail(Cause::INVALID,
                "\"multicast\" must be an IPv4 group such as 239.255.0.0, with 256 "
                "after it for each network node, not \"" +
                    config.multicast + '"');
  }
  if (const std::vector<std::string> clusters = config.clusters(); clusters.size() > 1) {
    for (const std::string& name : clusters) {
      if (const Result<> sound = check_layouts(config, config.only_cluster(name)); !sound)
        return fail(sound.error().cause, "in the cluster " + name + ", " + sound.error().reason);
    }
    return {};
  }
  return check_layouts(config, config);
}

RoleFactory role_factory(const Config& config, std::string token) {
  // By actor. A lone cluster has the configuration's own, so that a restart sees changes to it.
  const auto narrowed = std::make_shared<std::map<std::string, std::shared_ptr<const Topology>>>();
  if (const std::vector<std::string> clusters = config.clusters(); clusters.size() > 1) {
    for (const std::string& name : clusters) {
      const auto own = std::make_shared<const Topology>(config.only_cluster(name));
      for (const NodeConfig& node : own->nodes) {
        if (node.role == NodeRole::kGateway) continue;
        for (const std::string& actor : node.actors()) (*narrowed)[actor] = own;
      }
    }
  }
  return [&all = config, narrowed, token = std::move(token)](Ports& ports) {
    const auto found = narrowed->find(ports.name());
    return make_role(ports, all,
                     found == narrowed->end() ? static_cast<const Topology&>(all) : *found->second,
                     token);
  };
}

}  // namespace nadcast
