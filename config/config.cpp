#include "config/config.hpp"

#include <arpa/inet.h>
#include <fmt/core.h>

#include <algorithm>

namespace nadcast {
namespace {

// 0 if it is none.
uint64_t ipv4_address(const std::string& text) {
  in_addr address{};
  return ::inet_pton(AF_INET, text.c_str(), &address) == 1 ? ntohl(address.s_addr) : 0;
}

std::string ipv4_text(uint64_t address) {
  return fmt::format("{}.{}.{}.{}", address >> 24, address >> 16 & 255, address >> 8 & 255,
                     address & 255);
}

}  // namespace

std::string_view Config::why_not_direct() const {
  if (!direct) return R"("direct" is false)";
  if (!deliveries || rehearse) return "this cluster moves no video";
  if (chooses_sources()) return R"(it needs "source" to be "own")";
  if (link_slots) return R"("link_slots" books the links of network nodes)";
  return {};
}

bool Config::has_multicast_groups() const {
  // Those before 224.0.1.0 belong to routers.
  const uint64_t first = ipv4_address(multicast);
  const uint64_t groups =
      std::ranges::count(nodes, NodeRole::kNetwork, &NodeConfig::role) * kGroupsPerNetworkNode;
  return first >= ipv4_address("224.0.1.0") && first + groups <= ipv4_address("240.0.0.0");
}

Endpoint Config::multicast_group_of(std::string_view network_node, uint32_t number) const {
  // Cluster by cluster, and within each in the order of the nodes. One that has joined comes last.
  uint64_t nodes_before = 0;
  const std::vector<std::string> names = clusters();
  const auto place_of = [&](const NodeConfig& node) {
    return std::pair(has_file ? std::ranges::find(names, cluster_of(node)) : names.end(), &node);
  };
  for (const NodeConfig& node : nodes)
    nodes_before +=
        node.role == NodeRole::kNetwork && place_of(node) < place_of(*find_node(network_node));
  const uint64_t group = ipv4_address(multicast) + nodes_before * kGroupsPerNetworkNode + number;
  return {ipv4_text(group), static_cast<uint16_t>(multicast_port)};
}

}  // namespace nadcast
