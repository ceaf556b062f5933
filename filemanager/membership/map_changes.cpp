#include "filemanager/membership/map_changes.hpp"

#include <fmt/core.h>

#include "filemanager/placement.hpp"

namespace nadcast {
namespace {

constexpr size_t kMostNodes = 4096;

Error conflict(std::string reason) {
  return {Cause::CONFLICT, std::move(reason)};
}

Result<> check_names(const ClusterMap& map, const NodeConfig& node) {
  std::vector<std::string> names = node.actors();
  if (node.role == NodeRole::kStorage) names.push_back(node.name);
  for (const std::string& name : names) {
    if (std::ranges::count(names, name) > 1)
      return fail(Cause::INVALID, fmt::format("it uses the name {} twice", name));
    const NodeConfig* holder = map.find_node(name) ? map.find_node(name) : map.node_of(name);
    if (!holder ||
        (holder->name == node.name && holder->role == node.role && holder->cluster == node.cluster))
      continue;
    return fail(conflict(fmt::format("the name {} is in use by a node with the role {}{}", name,
                                     name_of(holder->role),
                                     holder->cluster == node.cluster || holder->cluster.empty()
                                         ? ""
                                         : " in the cluster " + holder->cluster)));
  }
  for (const NodeConfig& other : map.nodes) {
    if (other.name != node.name && other.control == node.control && node.control.port != 0) {
      return fail(conflict(fmt::format("the address {} is that of {}; retire it, or choose another",
                                       node.control.text(), other.name)));
    }
  }
  return {};
}

// A node that is down may come back at another address, or on other hardware.
Result<> check_can_take_place(const NodeConfig& before, const NodeConfig& node,
                              const std::function<bool(const std::string&)>& is_alive) {
  const std::vector<std::string> actors = node.actors();
  for (const std::string& actor : before.actors()) {
    if (is_alive(actor) && before.control != node.control) {
      return fail(conflict(fmt::format("the name {} is in use by a node that is up, at {}",
                                       node.name, before.control.text())));
    }
    if (std::ranges::count(actors, actor) == 0)
      return fail(conflict(fmt::format("{} has the disk {} too", node.name, actor)));
  }
  return {};
}

// The first cluster keeps a new cluster's nodes until they have enough disks to store a map. It
// takes no more then, so the first voters are the same however often their file manager restarts.
Result<> check_can_join_other_cluster(const NodeConfig& node, const ManagerSettings& settings,
                                      ClusterMap map) {
  if (std::ranges::count(map.dropped_clusters, node.cluster) > 0) {
    return fail(conflict(fmt::format(
        "the cluster {} has been retired; its hardware can join another, with empty folders",
        node.cluster)));
  }
  const bool is_manager = node.role == NodeRole::kFileManager;
  const NodeConfig* before = map.find_node(node.name);
  if (is_manager && (before || map.managers_of(node.cluster).empty())) return {};
  if (map.managers_of(node.cluster).empty()) {
    return fail(
        Cause::NOT_FOUND,
        fmt::format("there is no cluster {}; a filemanager has to join it first", node.cluster));
  }
  map.cluster = node.cluster;
  if (before && !map.is_founded()) {
    return fail(
        conflict(fmt::format("the name {} is in use, at {}, and its cluster is too new to "
                             "tell whether that node is up",
                             node.name, before->control.text())));
  }
  if (!map.is_founded() && !check_layouts(settings, map)) return {};
  return fail(Cause::UNAVAILABLE,
              fmt::format("the cluster {} is electing its first file manager", node.cluster));
}

Result<ClusterMap> with_joiner(const NodeConfig& node, const ManagerSettings& settings,
                               const Roster& roster, const std::string& own_name) {
  ClusterMap map = settings.map.all();
  const NodeConfig* before = map.find_node(node.name);
  if (before && *before == node) return map;
  if (Result<> free = check_names(map, node); !free) return fail(free.error());
  if (settings.link_slots && !before)
    return fail(
        conflict("with \"link_slots\" the switch is fixed, so nodes come only by the file"));
  if (!node.cluster.empty() && node.cluster != map.cluster) {
    if (Result<> may = check_can_join_other_cluster(node, settings, map); !may)
      return fail(may.error());
  }
  const auto is_alive = [&](const std::string& actor) {
    return actor == own_name || roster.may_be_alive(actor);
  };
  if (before) {
    if (Result<> may = check_can_take_place(*before, node, is_alive); !may)
      return fail(may.error());
  } else if (map.nodes.size() >= kMostNodes) {
    return fail(conflict(fmt::format("the map is full, with {} nodes", kMostNodes)));
  }
  const bool could_store = check_layouts(settings, map).has_value();
  map.put(node);
  if (const Result<> sound = check_layouts(settings, map); could_store && !sound)
    return fail(conflict("no title could be stored any more: " + sound.error().reason));
  return map;
}

Result<> check_enough_remain(const ManagerSettings& settings, const ClusterMap& map) {
  for (const NodeRole role : {NodeRole::kGateway, NodeRole::kFileManager, NodeRole::kNetwork}) {
    const auto is_one = [&](const NodeConfig& node) {
      return node.role == role && (node.cluster.empty() || node.cluster == map.cluster);
    };
    const auto stays = [&](const NodeConfig& node) {
      return is_one(node) && !map.is_retired(node.name);
    };
    if (std::ranges::any_of(map.nodes, is_one) && std::ranges::none_of(map.nodes, stays))
      return fail(conflict(fmt::format("no node with the role {} would be left", name_of(role))));
  }
  return check_layouts(settings, map).map_error([](const Error& error) {
    return conflict("too few disks would be left: " + error.reason);
  });
}

Result<ClusterMap> with_retired(const std::vector<std::string>& names, bool retires,
                                const ManagerSettings& settings) {
  ClusterMap map = settings.map.all();
  for (const std::string& name : names) {
    const NodeConfig* node = map.find_node(name);
    if (!node && !map.node_of(name))
      return fail(Cause::NOT_FOUND, fmt::format("there is no node or disk {}", name));
    // A cluster that was never founded holds nothing, and goes at once.
    const std::string cluster = (node ? node : map.node_of(name))->cluster;
    if (retires && !cluster.empty() && cluster != map.cluster && !map.is_founded(cluster)) {
      if (!node || node->role != NodeRole::kFileManager) {
        return fail(conflict(fmt::format(
            "the cluster {} is new, and can only go as a whole: retire its file manager",
            cluster)));
      }
      map.drop_cluster(cluster);
      continue;
    }
    for (const std::string& actor : node ? node->actors() : std::vector{name})
      set_listed(map.retire, actor, retires);
  }
  if (!retires) return map;
  return check_enough_remain(settings, map).map([&] { return map; });
}

Result<ClusterMap> without_cluster(const std::string& name, ClusterMap map) {
  if (std::ranges::count(map.dropped_clusters, name) > 0) return map;
  if (name.empty() || map.managers_of(name).empty())
    return fail(Cause::NOT_FOUND, fmt::format("there is no cluster {}", name));
  if (name == map.cluster)
    return fail(conflict(fmt::format("{} is the first cluster, which keeps the others", name)));
  if (std::ranges::count(map.file_nodes, name, &NodeConfig::cluster) > 0)
    return fail(conflict(fmt::format("{} is in the configuration file; take it out there", name)));
  map.drop_cluster(name);
  return map;
}

Result<ClusterMap> with_file(const ClusterMap& file, const std::string& standby,
                             const ManagerSettings& settings, const std::string& own_name) {
  ClusterMap map = settings.map.all();
  if (!map.has_missed_edit(standby, file.file_digest())) return map;
  if (file.cluster != map.cluster) return fail(conflict("the file is another cluster's"));
  apply_file_if_enough_remain(file, settings, map);
  map.files_seen[standby] = file.file_digest();
  // That edit waits until this file manager is stopped, and the standby makes it itself.
  if (!map.find_node(own_name)) return fail(conflict("the file lacks the active file manager"));
  return map;
}

}  // namespace

void apply_file_if_enough_remain(const ClusterMap& file, const ManagerSettings& settings,
                                 ClusterMap& map) {
  // Disks that are out may come back, and the edit is not offered again.
  const auto leaves_enough = [&](ClusterMap next) {
    next.out.clear();
    return check_enough_remain(settings, next).has_value();
  };
  const std::vector<std::string> retired = map.retire;
  map.apply_file(file);
  if (leaves_enough(map)) return;
  ClusterMap kept = map;
  std::erase_if(kept.retire,
                [&](const auto& name) { return std::ranges::count(retired, name) == 0; });
  // The file then still differs from the map, and `status` says so.
  std::erase_if(kept.file_retire, [&](const auto& name) { return !kept.is_retired(name); });
  if (leaves_enough(kept)) map = std::move(kept);
}

Result<ClusterMap> with_change(const std::string& from, wire::ChangeMap::Reader change,
                               const ManagerSettings& settings, const Roster& roster,
                               const std::string& own_name) {
  if (change.isFile()) {
    return ClusterMap::from(change.getFile()).and_then([&](const ClusterMap& file) {
      return with_file(file, from, settings, own_name);
    });
  }
  if (change.isDropCluster()) return without_cluster(change.getDropCluster(), settings.map.all());
  if (change.isRetire()) return with_retired(texts_in(change.getRetire()), true, settings);
  if (change.isKeep()) return with_retired(texts_in(change.getKeep()), false, settings);
  if (!change.isJoin()) return fail(Cause::INVALID, "this file manager knows no such change");
  return node_from(change.getJoin()).and_then([&](const NodeConfig& node) {
    return with_joiner(node, settings, roster, own_name);
  });
}

}  // namespace nadcast
