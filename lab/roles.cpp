#include "lab/roles.hpp"

#include "actors/config_file.hpp"
#include "filemanager/file_manager.hpp"
#include "filemanager/placement.hpp"
#include "gateway/network_node/network_node.hpp"
#include "gateway/service_gateway.hpp"
#include "nad_node/disk.hpp"
#include "striping/drive_model.hpp"

namespace nadcast {

Result<> check_cluster(const Config& config) {
  if (const auto model = find_drive_model(config.device); !model) return fail(model.error());
  if (Result<> heeded = check_settings_apply(config); !heeded) return heeded;
  if (!config.multicast.empty() && !config.has_multicast_groups()) {
    return fail(Cause::INVALID,
                "\"multicast\" must be an IPv4 group such as 239.255.0.0, with 256 "
                "after it for each network node, not \"" +
                    config.multicast + '"');
  }
  for (uint32_t partition = 0; partition < config.partitions; ++partition) {
    const Result<Layout> layout = place_title(config, partition, "", [](auto&) { return true; });
    if (layout) continue;
    const std::string where = config.partitions > 1 ? "in one of the partitions, " : "";
    return fail(layout.error().cause, where + layout.error().reason);
  }
  return {};
}

RoleFactory role_factory(const Config& config, std::string token) {
  return [&config, token = std::move(token)](Ports& ports) {
    const NodeConfig* node = config.find_node(ports.name());
    if (!node || !node->disks.empty()) return make_disk(ports, config);
    if (node->role == NodeRole::kFileManager) return make_file_manager(ports, config);
    if (node->role == NodeRole::kNetwork) return make_network_node(ports, config, token);
    return make_service_gateway(ports, config, token);
  };
}

}  // namespace nadcast
