// From a command's options to a whole configuration, and the data folder that goes with it.
#pragma once

#include "actors/live/live_host.hpp"
#include "cli/commands.hpp"
#include "cluster/node_environment.hpp"

namespace nadcast {

inline constexpr uint16_t kDefaultGatewayPort = 7700;

Config checked_config(const ClusterOptions& options, bool may_use_ring = true);

// The same, with every path filled in and absolute.
Config configure(const ClusterOptions& options);

// So that a cluster keeps the defaults that it began with.
void mark_if_new(const std::filesystem::path& data);

// Gives each disk that has no path one in the data folder.
void place_disks(Config& config);

// If the port is 0, picks a free one and notes it.
FileDescriptor listen_at(Endpoint& endpoint);

// For every node, in order. Notes the addresses that it picks.
std::vector<Listeners> open_listeners(Config& config, std::optional<uint16_t> gateway_port);

template <class AnyConfig>
auto& first_gateway(AnyConfig& config) {
  return *std::ranges::find(config.nodes, NodeRole::kGateway, &NodeConfig::role);
}

// How this machine reaches the first gateway.
std::string gateway_url(const Config& config);

// Held by `up` for as long as it runs. The kernel knows the holder, so it cannot go stale.
class ClusterLock {
 public:
  // Throws if it is taken.
  explicit ClusterLock(const std::filesystem::path& data);

  static std::optional<pid_t> holder(const std::filesystem::path& data);
  static void require_free(const std::filesystem::path& data);

 private:
  FileDescriptor file_;
};

}  // namespace nadcast
