#include "lab/roles.hpp"

#include "filemanager/file_manager.hpp"
#include "gateway/network_node/network_node.hpp"
#include "gateway/service_gateway.hpp"
#include "nad_node/disk.hpp"
#include "striping/drive_model.hpp"
#include "striping/layout.hpp"

namespace nadcast {

Result<> check_cluster(const Config& config) {
  if (const auto model = find_drive_model(config.device); !model) return fail(model.error());
  std::vector<RingMember> disks;
  for (const NodeConfig& node : config.nodes) {
    for (const DiskConfig& disk : node.disks) disks.push_back({disk.name, node.name});
  }
  const Result<Layout> layout = Layout::plan(disks, 0, static_cast<uint32_t>(config.data_shards),
                                             static_cast<uint32_t>(config.parity_shards));
  return layout ? Result<>() : fail(layout.error());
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
