#include "config/node_json.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "config/authority.hpp"

namespace nadcast {
namespace {

// Names become folders, log files and addresses.
std::string name_in(const Json& object, std::string_view where, const char* key = "name") {
  std::string name = text_of(object, key, where);
  const auto plain = [](unsigned char c) { return std::isalnum(c) != 0 || c == '-' || c == '_'; };
  if (name.empty() || name.size() > 63 || !std::ranges::all_of(name, plain)) {
    reject("\"{}\"{} must be 1 to 63 letters, digits, - or _, not {}", key, where, shown(name));
  }
  return name;
}

Endpoint endpoint_in(const Json& object, const char* key, std::string_view where) {
  const std::string text = text_of(object, key, where);
  if (text.empty()) return {};
  const auto [host, port] = Authority::parse(text, "");
  Endpoint endpoint{host};
  const char* end = port.data() + port.size();
  if (host.empty() || std::from_chars(port.data(), end, endpoint.port).ptr != end ||
      endpoint.port == 0) {
    reject("\"{}\"{} must be HOST:PORT, not {}", key, where, shown(text));
  }
  return endpoint;
}

NodeRole role_in(const Json& node, std::string_view where) {
  const std::string name = text_of(node, "role", where);
  using enum NodeRole;
  for (const NodeRole role : {kGateway, kFileManager, kNetwork, kNad, kStorage}) {
    if (name == name_of(role)) return role;
  }
  reject("\"role\"{} must be gateway, filemanager, network, nad or storage, not {}", where,
         shown(name));
}

DiskConfig parse_disk(const Json& disk, std::string_view where) {
  return {name_in(disk, where), text_of(disk, "path", where), text_of(disk, "block_device", where)};
}

void write_disk(Json& json, const DiskConfig& disk) {
  json["name"] = disk.name;
  if (!disk.path.empty()) json["path"] = disk.path;
  if (!disk.block_device.empty()) json["block_device"] = disk.block_device;
}

}  // namespace

NodeConfig parse_node(const Json& json, std::string_view where) {
  require_object(json,
                 {"name", "role", "cluster", "domain", "control", "http", "advertise", "path",
                  "block_device", "disks"},
                 where);
  NodeConfig node{name_in(json, where), role_in(json, where), endpoint_in(json, "control", where),
                  endpoint_in(json, "http", where), text_of(json, "advertise", where)};

  const auto only_if = [&](bool allowed, const char* key) {
    if (allowed || !json.contains(key)) return;
    reject("\"{}\"{} does not apply to the role {}", key, where, name_of(node.role));
  };
  only_if(node.role != NodeRole::kGateway, "cluster");
  if (json.contains("cluster")) node.cluster = name_in(json, where, "cluster");
  if (json.contains("domain")) node.domain = name_in(json, where, "domain");
  only_if(node.role != NodeRole::kGateway, "advertise");
  only_if(node.role == NodeRole::kNad, "path");
  only_if(node.role == NodeRole::kNad, "block_device");
  only_if(node.role == NodeRole::kStorage, "disks");

  while (node.advertise.ends_with('/')) node.advertise.pop_back();
  const bool is_url =
      node.advertise.starts_with("http://") || node.advertise.starts_with("https://");
  if (!node.advertise.empty() &&
      (!is_url || node.advertise.find_first_of("\r\n ") != std::string::npos)) {
    reject("\"advertise\"{} must be a URL such as http://host:7701, not {}", where,
           shown(node.advertise));
  }

  if (node.role == NodeRole::kNad) node.disks.push_back(parse_disk(json, where));
  if (node.role == NodeRole::kStorage) {
    const Json disks = json.value("disks", Json());
    if (!disks.is_array() || disks.empty())
      reject("\"disks\"{} must list at least one disk", where);
    for (const Json& disk : disks) {
      const std::string in_disk = fmt::format("{}.disks[{}]", where, node.disks.size());
      require_object(disk, {"name", "path", "block_device"}, in_disk);
      node.disks.push_back(parse_disk(disk, in_disk));
    }
  }
  return node;
}

Json node_json(const NodeConfig& node) {
  Json json{{"name", node.name}, {"role", name_of(node.role)}};
  if (!node.cluster.empty()) json["cluster"] = node.cluster;
  if (!node.domain.empty()) json["domain"] = node.domain;
  if (!node.control.host.empty()) json["control"] = node.control.text();
  if (!node.http.host.empty()) json["http"] = node.http.text();
  if (!node.advertise.empty()) json["advertise"] = node.advertise;
  for (const DiskConfig& disk : node.disks) {
    write_disk(node.role == NodeRole::kNad ? json : json["disks"].emplace_back(), disk);
  }
  return json;
}

}  // namespace nadcast
