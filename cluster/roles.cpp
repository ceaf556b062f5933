#include "cluster/roles.hpp"

#include <fmt/core.h>

#include <mutex>

#include "actors/faults/fault.hpp"
#include "cluster/dry_run/dry_run.hpp"
#include "config/config_file.hpp"
#include "config/digest.hpp"
#include "filemanager/admission/scheduling_policy.hpp"
#include "filemanager/file_manager.hpp"
#include "filemanager/placement.hpp"
#include "gateway/service_gateway.hpp"
#include "nad_node/disk.hpp"
#include "nad_node/ordered_delivery.hpp"
#include "nad_node/pushed_delivery.hpp"
#include "network_node/direct_client.hpp"
#include "network_node/network_node.hpp"
#include "striping/drives/drive_model.hpp"

namespace nadcast {

namespace {

struct Secrets {
  std::string token;
  std::string secret;
};

ManagerSettings manager_settings(const Config& config, const KnownMap& map) {
  return {config, config, config, map};
}

Result<> check_layouts(const Config& config, const ClusterMap& map) {
  return check_layouts(manager_settings(config, KnownMap(map)), map);
}

// Nodes that differ in these cannot stream together.
uint64_t settings_digest(const Config& config) {
  return digest_of(fmt::format("{} {} {} {}", config.round_ms, config.unit_kb,
                               config.chooses_sources(), config.link_slots));
}

// What the roles of a process start from. They share it, until the configuration changes.
class Seeds {
 public:
  explicit Seeds(const Config& config) : config_(config) {}

  KnownMap for_node(const NodeConfig& node) {
    const std::scoped_lock lock(mutex_);
    if (seeded_ != config_) views_.clear();
    if (views_.empty()) seeded_ = static_cast<const Topology&>(config_);
    const bool is_gateway = node.role == NodeRole::kGateway;
    const std::string cluster = is_gateway ? config_.clusters().front() : config_.cluster_of(node);
    KnownMap::ViewRef& view = views_[cluster];
    if (!view) view = std::make_shared<const KnownMap::View>(seed_of(cluster));
    return {view, {config_.has_file ? view->id : 0, settings_digest(config_)}};
  }

 private:
  ClusterMap seed_of(const std::string& cluster) const {
    ClusterMap seed = ClusterMap::seed(config_, cluster);
    if (config_.has_file) return seed;
    // The first cluster has yet to say whether this one is founded.
    seed.file_nodes.clear();
    seed.file_retire.clear();
    if (cluster != seed.founded.front()) std::erase(seed.founded, cluster);
    if (!check_layouts(config_, seed)) seed.voters.clear();
    return seed;
  }

  const Config& config_;
  std::mutex mutex_;  // The disks of a storage node start on several threads.
  Topology seeded_;
  std::map<std::string, KnownMap::ViewRef> views_;
};

// The clusters keep their order, which a configuration tells by their file managers.
std::string configuration_for(Config config, const ClusterMap& map) {
  config.data.clear();
  config.retire = map.retire;
  config.nodes = map.nodes;
  std::ranges::stable_sort(config.nodes, {}, [&](const NodeConfig& node) {
    return node.role == NodeRole::kFileManager
               ? std::ranges::find(map.founded, node.cluster) - map.founded.begin()
               : -1;
  });
  return to_json(config);
}

std::vector<std::string> first_managers_besides(const ClusterMap& map) {
  std::vector<std::string> names;
  for (const std::string& cluster : map.clusters()) {
    if (cluster != map.cluster) names.push_back(map.managers_of(cluster).front());
  }
  return names;
}

std::unique_ptr<Role> make_role(Ports& ports, const Config& config, const NodeConfig& node,
                                const KnownMap& map, const Secrets& secrets) {
  const std::string why_not_direct(config.why_not_direct());
  const std::string direct_secret = why_not_direct.empty() ? secrets.secret : "";
  if (!node.disks.empty()) {
    const DiskSettings settings{config, config, map, direct_secret};
    if (!config.deliveries) return make_dry_disk(ports, settings, config.rehearse);
    return make_disk(ports, settings,
                     config.chooses_sources() ? Delivery::make<OrderedDelivery>
                                              : Delivery::make<PushedDelivery>);
  }
  if (node.role == NodeRole::kNetwork) {
    const NetworkSettings settings{config, config, config, map,
                                   [&config, name = node.name](uint32_t number) {
                                     return config.multicast_group_of(name, number);
                                   }};
    const std::vector<std::string> others = first_managers_besides(map.all());
    return config.deliveries
               ? make_network_node(ports, settings, secrets.token, others, Playback::make<Playback>)
               : make_dry_network_node(ports, settings, secrets.token, others, config.rehearse);
  }
  ManagerSettings manager = manager_settings(config, map);
  manager.heals = manager.counts_space = config.deliveries;
  manager.secret = direct_secret;
  if (node.role == NodeRole::kFileManager) return make_file_manager(ports, manager);
  const bool viewers_can_share = manager.batches() || manager.interval_cache_bytes() > 0;
  return make_service_gateway(
      ports,
      {config, config, config, map, viewers_can_share,
       std::bind_front(configuration_for, std::cref(config)), secrets.secret, why_not_direct,
       direct_client_json(config), static_cast<uint16_t>(config.rtmp_port),
       static_cast<uint16_t>(config.srt_port)},
      secrets.token);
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
  const std::vector<std::string> clusters = config.clusters();
  for (const std::string& name : clusters) {
    const Result<> sound = check_layouts(config, ClusterMap::seed(config, name));
    if (sound) continue;
    const std::string where = clusters.size() > 1 ? "in the cluster " + name + ", " : "";
    return fail(sound.error().cause, where + sound.error().reason);
  }
  return {};
}

Result<RoleFactory> direct_client_factory(const Invitation& invitation) {
  return parse_direct_client_config(invitation.settings).map([&](const Config& config) {
    return RoleFactory([invitation, config](Ports& ports) {
      return make_direct_client(ports, invitation, {config, config, config, map_for(invitation)});
    });
  });
}

RoleFactory role_factory(const Config& config, std::string token, std::string secret) {
  return [&config, seeds = std::make_shared<Seeds>(config),
          secrets = Secrets{std::move(token), std::move(secret)}](Ports& ports) {
    const NodeConfig& node = *config.node_of(ports.name());
    const KnownMap map = seeds->for_node(node);
    if (!config.has_file) map.tell_host(ports);
    return make_role(ports, config, node, map, secrets);
  };
}

}  // namespace nadcast
