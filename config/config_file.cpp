#include "config/config_file.hpp"

#include <fmt/format.h>

#include <map>
#include <set>

#include "config/ip_address.hpp"
#include "config/keys.hpp"
#include "config/links_json.hpp"
#include "config/node_json.hpp"
#include "config/text_file.hpp"

namespace nadcast {
namespace {

constexpr int kConfigVersion = 1;

std::vector<NodeConfig> parse_nodes(const Json& json) {
  if (!json.is_array()) reject("\"nodes\" must be a list, not {}", json.type_name());
  std::vector<NodeConfig> nodes;
  std::set<std::string> names;
  for (const Json& item : json) {
    const NodeConfig& node =
        nodes.emplace_back(parse_node(item, fmt::format(" in nodes[{}]", nodes.size())));
    std::vector<std::string> own = node.actors();
    if (node.role == NodeRole::kStorage) own.push_back(node.name);
    for (const std::string& name : own) {
      if (!names.insert(name).second) reject("\"nodes\" uses the name \"{}\" twice", name);
    }
  }
  if (std::ranges::count(nodes, NodeRole::kGateway, &NodeConfig::role) == 0)
    reject("\"nodes\" must have a gateway");
  return nodes;
}

void check_roles(const Config& config) {
  std::map<std::string, std::map<NodeRole, size_t>> counts;
  for (const NodeConfig& node : config.nodes) {
    if (node.role != NodeRole::kGateway) ++counts[config.cluster_of(node)][node.role];
  }
  if (counts.empty()) counts[config.cluster];
  for (auto& [cluster, roles] : counts) {
    const std::string where = counts.size() > 1 ? " in the cluster " + shown(cluster) : "";
    if (roles[NodeRole::kFileManager] == 0) reject("\"nodes\" must have a filemanager{}", where);
    if (roles[NodeRole::kNetwork] == 0) reject("\"nodes\" must have a network node{}", where);
  }
}

Config parse_config(const Json& json) {
  Names keys = setting_keys();
  keys.insert(keys.end(), {"version", "nodes", "sites", "links"});
  require_object(json, keys, "");
  if (const Json version = json.value("version", Json(kConfigVersion)); version != kConfigVersion) {
    reject("\"version\" is {}, but this nadcast reads version {}", shown(version), kConfigVersion);
  }
  Config config;
  apply_settings(config, json);
  if (json.contains("nodes")) config.nodes = parse_nodes(json["nodes"]);
  check_roles(config);
  apply_links(config, json);
  return config;
}

Result<> check_reads(const Config& config) {
  const auto refuse = [](const char* why) { return fail(Cause::INVALID, why); };
  if (config.scatter && config.device == "native")
    return refuse(R"("scatter" needs "device" to be a drive model)");
  if (config.group_size > 0 && config.group_size < config.data_shards + config.parity_shards)
    return refuse(R"("group_size" must be at least "data_shards" and "parity_shards" together)");
  if (!config.chooses_sources()) return {};
  if (config.interval_cache_bytes() > 0)
    return refuse(
        R"(only a unit's own disk caches intervals, so this "source" needs "disk_cache_mb" to be 0)");
  if (config.link_slots) return refuse(R"("link_slots" needs "source" to be own)");
  if (config.coordination == Coordination::kRounds)
    return refuse(R"("coordination": "rounds" needs "source" to be own)");
  if (config.coordination == Coordination::kRing)
    return refuse(R"("coordination": "ring" needs "source" to be own)");
  return {};
}

Result<> check_front(const Config& config) {
  if (config.tls_cert.empty() != config.tls_key.empty())
    return fail(Cause::INVALID, R"("tls_cert" and "tls_key" go together)");
  for (const std::string& proxy : config.trusted_proxies) {
    if (AddressRange::parse(proxy)) continue;
    return fail(
        Cause::INVALID,
        fmt::format(R"("trusted_proxies" has {}, which is no address, nor a range like 10.0.0.0/8)",
                    shown(proxy)));
  }
  return {};
}

void anchor_paths(Config& config, const std::filesystem::path& folder) {
  const auto anchor = [&](std::string& path) {
    if (!path.empty()) path = (folder / path).lexically_normal();
  };
  anchor(config.data);
  anchor(config.tls_cert);
  anchor(config.tls_key);
  for (NodeConfig& node : config.nodes) {
    for (DiskConfig& disk : node.disks) {
      anchor(disk.path);
      anchor(disk.block_device);
    }
  }
}

}  // namespace

Result<Config> load_config(const std::filesystem::path& path) {
  const Result<std::string> text = read_text_file(path);
  if (!text) return fail(text.error());
  return parse_config_text(*text, path);
}

Result<Config> parse_config_text(std::string_view text, const std::filesystem::path& path) {
  try {
    Config config = parse_config(parse_json(text));
    anchor_paths(config, absolute(path).parent_path());
    return config;
  } catch (const std::invalid_argument& error) {
    return fail(Cause::INVALID, fmt::format("{}: {}", path.string(), error.what()));
  }
}

Result<Config> parse_joined_config(std::string_view text) {
  try {
    const Json json = parse_json(text);
    Config config;
    apply_settings(config, json);
    config.nodes = parse_nodes(json.value("nodes", Json()));
    apply_links(config, json);
    config.has_file = false;
    return config;
  } catch (const std::invalid_argument& error) {
    return fail(Cause::INVALID, error.what());
  }
}

std::string direct_client_json(const Config& config) {
  Json all;
  write_settings(config, all);
  Json shared;
  for (const char* key : {"round_ms", "heartbeat_ms", "data_shards", "parity_shards", "unit_kb",
                          "link_mb_per_s", "headroom", "disk_order", "anticipation_ms",
                          "max_wait_s", "pause_after_s", "release_after_s"})
    shared[key] = all.at(key);
  return shared.dump();
}

Result<Config> parse_direct_client_config(std::string_view text) {
  try {
    Config config;
    config.network_cache_mb = 16;
    apply_settings(config, parse_json(text));
    return config;
  } catch (const std::invalid_argument& error) {
    return fail(Cause::INVALID, error.what());
  }
}

Result<> apply_assignments(Config& config, const std::vector<std::string>& assignments) {
  try {
    Json settings = Json::object();
    for (const std::string& assignment : assignments) {
      const size_t equals = assignment.find('=');
      if (equals == std::string::npos) reject("expected KEY=VALUE, not {}", shown(assignment));
      const std::string key = assignment.substr(0, equals);
      settings[key] = setting_value(key, assignment.substr(equals + 1));
    }
    apply_settings(config, settings);
    check_roles(config);
    return {};
  } catch (const std::invalid_argument& error) {
    return fail(Cause::INVALID, fmt::format("--set: {}", error.what()));
  }
}

Result<> check_settings_apply(const Config& config) {
  for (const std::string& name : config.retire) {
    if (!config.node_of(name))
      return fail(Cause::INVALID,
                  fmt::format("\"retire\" names {}, which is no disk, nor a node without disks",
                              shown(name)));
  }
  if (config.link_slots && config.slots_per_round() == 0) {
    return fail(
        Cause::INVALID,
        R"("link_slots" needs "unit_kb", and a "link_mb_per_s" of at least a unit a round)");
  }
  if (config.rehearse && config.deliveries)
    return fail(Cause::INVALID, R"("rehearse" needs "deliveries" to be false)");
  if (Result<> sound = check_reads(config); !sound) return sound;
  if (Result<> sound = check_front(config); !sound) return sound;
  if (config.scheduler == "integrated") return {};
  Config preset;
  apply_settings(preset, {{"preset", config.preset}});
  Json given;
  Json usual;
  write_settings(config, given);
  write_settings(preset, usual);
  Json neutral;
  write_settings(Config(), neutral);
  for (const char* key :
       {"mos", "request_check_ratio", "delay_service_ratio", "full_disk_ends_round"}) {
    if (given[key] == usual[key] || given[key] == neutral[key]) continue;
    return fail(Cause::INVALID, fmt::format(R"("{}" needs "scheduler" to be integrated)", key));
  }
  return {};
}

std::string to_short_json(const Config& config) {
  Config preset;
  apply_settings(preset, {{"preset", config.preset}});
  preset.preset = Config().preset;
  Json given;
  Json usual;
  write_settings(config, given);
  write_settings(preset, usual);
  std::string text = fmt::format("{{\n  \"version\": {},\n", kConfigVersion);
  for (const auto& [key, value] : given.items()) {
    if (value != usual[key]) text += fmt::format("  {}: {},\n", shown(key), shown(value));
  }
  Json links = Json::object();
  write_links(config, links);
  for (const auto& [key, value] : links.items())
    text += fmt::format("  {}: {},\n", shown(key), shown(value));
  const char* separator = "  \"nodes\": [\n    ";
  for (const NodeConfig& node : config.nodes)
    text += std::exchange(separator, ",\n    ") + shown(node_json(node));
  return text + "\n  ]\n}\n";
}

std::string to_json(const Config& config) {
  Json json{{"version", kConfigVersion}};
  write_settings(config, json);
  for (const NodeConfig& node : config.nodes) json["nodes"].push_back(node_json(node));
  write_links(config, json);
  return json.dump(2) + '\n';
}

}  // namespace nadcast
