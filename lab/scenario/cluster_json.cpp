// A scenario's cluster: its settings, nodes and links.
#include "cluster/roles.hpp"
#include "config/config_file.hpp"
#include "config/keys.hpp"
#include "config/links_json.hpp"
#include "lab/scenario/scenario_json.hpp"
#include "lab/scenario/section.hpp"

namespace nadcast {
namespace {

constexpr double kMaxNodes = 2000;
constexpr std::array kCounts{"clusters", "disks", "network_nodes"};

void replace_nodes(Config& config, const std::function<bool(const NodeConfig&)>& is_replaced,
                   NodeRole role, std::string_view prefix, uint32_t count) {
  std::erase_if(config.nodes, is_replaced);
  for (uint32_t i = 1; i <= count; ++i) {
    NodeConfig& node = config.nodes.emplace_back(fmt::format("{}{}", prefix, i), role);
    if (role == NodeRole::kNad) node.disks.push_back({node.name});
  }
}

uint32_t share_of(const Section& cluster, const char* key, uint32_t clusters, uint32_t usual) {
  const uint32_t all = cluster.count(key, 1, kMaxNodes, usual * clusters);
  if (all % clusters != 0) reject("{} clusters cannot share {} {} evenly", clusters, all, key);
  return all / clusters;
}

void apply_counts(Config& config, const Section& cluster) {
  const uint32_t clusters = cluster.count("clusters", 1, 1000, 1);
  if (clusters > 1) {
    config.nodes = uniform_nodes(clusters, share_of(cluster, "network_nodes", clusters, 2),
                                 share_of(cluster, "disks", clusters, 8));
  }
  if (clusters == 1 && cluster.json.contains("network_nodes")) {
    replace_nodes(
        config, [](const NodeConfig& node) { return node.role == NodeRole::kNetwork; },
        NodeRole::kNetwork, "net", cluster.count("network_nodes", 1, kMaxNodes));
  }
  if (clusters == 1 && cluster.json.contains("disks")) {
    replace_nodes(
        config, [](const NodeConfig& node) { return !node.disks.empty(); }, NodeRole::kNad, "nad",
        cluster.count("disks", 1, kMaxNodes));
  }
}

// The lab takes the shape of a real cluster, but must never touch its disks or its addresses.
Config config_with(const Json& nodes, const ReadFile& read_file) {
  const bool is_file = nodes.is_string();
  const std::string name = is_file ? nodes.get<std::string>() : "";
  Result<Config> config = parse_config_text(
      is_file ? read_file(name) : shown(Json{{"nodes", nodes}}), is_file ? name : "-");
  if (!config) reject("{}", config.error().reason.substr(is_file ? 0 : std::strlen("-: ")));
  config->data.clear();
  config->multicast.clear();
  config->listen = Config().listen;
  for (NodeConfig& node : config->nodes) {
    node.control = node.http = {};
    node.advertise.clear();
    for (DiskConfig& disk : node.disks) disk = {disk.name};
  }
  return std::move(*config);
}

}  // namespace

Names cluster_keys() {
  Names keys = setting_keys();
  keys.insert(keys.end(), kCounts.begin(), kCounts.end());
  return keys;
}

Config parse_cluster(const Json& run, const ReadFile& read_file) {
  const Section cluster = Section{run}.part("cluster");
  for (const char* key : {"nodes", "sites", "links"}) {
    if (cluster.json.contains(key)) reject("\"{}\" belongs beside \"cluster\", not in it", key);
  }
  cluster.allow(cluster_keys());
  Config config = run.contains("nodes") ? config_with(run["nodes"], read_file) : Config();
  apply_settings(config, cluster.json);
  for (const char* key : kCounts) {
    if (run.contains("nodes") && cluster.json.contains(key))
      reject("\"{}\" in cluster cannot be given beside \"nodes\"", key);
  }
  apply_counts(config, cluster);
  config.add_standbys(config.standby_managers);
  apply_links(config, run);
  if (const Result<> sound = check_cluster(config); !sound) reject("{}", sound.error().reason);
  return config;
}

Json resolved_json(Json run, const Config& config) {
  write_settings(config, run["cluster"]);
  if (run.contains("nodes")) run["nodes"] = Json::parse(to_json(config))["nodes"];
  run.erase("links");
  write_links(config, run);
  return run;
}

}  // namespace nadcast
