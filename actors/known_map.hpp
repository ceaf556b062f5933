// The cluster map as one role knows it now. Copies of this handle all see each change.
#pragma once

#include "actors/ports.hpp"
#include "config/cluster_map.hpp"

namespace nadcast {

class KnownMap {
 public:
  // One version, which never changes, so that the roles of a process can share it.
  struct View {
    explicit View(ClusterMap map)
        : all(std::move(map)),
          own(all.only_cluster(all.cluster)),
          id(all.id()),
          managers(all.managers_of(all.cluster)) {}

    ClusterMap all;
    Topology own;  // Its cluster, and the gateways.
    uint64_t id;
    std::vector<std::string> managers;
  };
  using ViewRef = std::shared_ptr<const View>;

  // What a node was started with, by which the file manager can tell that it differs from the rest.
  struct Origin {
    uint64_t file_digest = 0;  // 0 for a node that has joined without a file.
    uint64_t settings_digest = 0;
  };

  KnownMap(const ViewRef& seed, Origin origin)
      : seed_(seed), origin_(origin), current_(std::make_shared<ViewRef>(seed)) {}
  explicit KnownMap(ClusterMap seed)
      : KnownMap(std::make_shared<const View>(std::move(seed)), {}) {}

  // References into the map last until the next set().
  const ClusterMap& all() const { return (*current_)->all; }
  const Topology& own() const { return (*current_)->own; }
  uint64_t id() const { return (*current_)->id; }
  const std::vector<std::string>& managers() const { return (*current_)->managers; }
  bool has_standbys() const { return managers().size() > 1; }

  const ClusterMap& seed() const { return seed_->all; }
  const Origin& origin() const { return origin_; }
  bool has_file() const { return origin_.file_digest != 0; }

  // Tells the host too, which needs the addresses.
  void set(ClusterMap map, Ports& ports) const {
    *current_ = std::make_shared<const View>(std::move(map));
    tell_host(ports);
  }
  // A file that is written for one host may give that host's own addresses as 0.0.0.0.
  void tell_host(Ports& ports) const {
    const auto is_vague = [](const NodeConfig& node) { return node.control.is_wildcard(); };
    if (std::ranges::none_of(all().nodes, is_vague)) return ports.use_topology({*current_, &all()});
    const auto topology = std::make_shared<Topology>(all());
    for (NodeConfig& node : topology->nodes) {
      const NodeConfig* seeded = seed().find_node(node.name);
      if (is_vague(node) && seeded) node.control = seeded->control;
    }
    ports.use_topology(topology);
  }

 private:
  ViewRef seed_;
  Origin origin_;
  std::shared_ptr<ViewRef> current_;
};

}  // namespace nadcast
