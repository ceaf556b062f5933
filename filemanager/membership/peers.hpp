// What a file manager has heard from the other clusters: which of their file managers is active,
// and their maps. They send both unasked, to standbys too.
#pragma once

#include "actors/membership.hpp"

namespace nadcast {

class Peers {
 public:
  Peers(Ports& ports, KnownMap map) : ports_(ports), map_(std::move(map)) {}

  void on_lease(const std::string& from, wire::Lease::Reader lease) {
    const NodeConfig* node = map_.all().node_of(from);
    if (node && node->cluster != lease.getCluster().cStr()) return;
    // Its own map will say more, but cannot reach us if all that we know of it is out of date.
    if (node && lease.getIsHeld()) note_manager(map_, ports_, from, node->cluster, lease);
    if (lease.getIsHeld() && is_known(lease.getCluster())) active_[lease.getCluster()] = from;
  }

  void on_map(wire::ClusterMap::Reader message) {
    Result<ClusterMap> map = ClusterMap::from(message);
    if (!map || !is_known(map->cluster)) return;
    ClusterMap& kept = maps_[map->cluster];
    if (map->version >= kept.version || map->cluster_id != kept.cluster_id) kept = std::move(*map);
  }

  std::string manager_of(const std::string& cluster) const {
    if (const auto found = active_.find(cluster); found != active_.end()) return found->second;
    const std::vector<std::string> managers = map_.all().managers_of(cluster);
    return managers.empty() ? "" : managers.front();
  }

  const std::map<std::string, ClusterMap>& maps() const { return maps_; }

 private:
  bool is_known(const std::string& cluster) const {
    return !map_.all().managers_of(cluster).empty();
  }

  Ports& ports_;
  KnownMap map_;
  std::map<std::string, std::string> active_;  // By cluster.
  std::map<std::string, ClusterMap> maps_;     // The same.
};

}  // namespace nadcast
