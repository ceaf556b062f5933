// The switch between one cluster's disks and its network nodes, as Cho and Shin have it (3.3): each
// node with disks is an input, each network node an output, and a round is cut into slots.
#pragma once

#include <unordered_map>

#include "actors/cluster_clock.hpp"
#include "config/settings.hpp"

namespace nadcast {

class Switch {
 public:
  // A disk's share of its node's link.
  struct Input {
    uint32_t port = 0;
    uint32_t turn = 0;
    uint32_t disks = 1;
  };

  // `topology` is of one cluster.
  Switch(const CommonSettings& settings, const Topology& topology);

  // A power of two, as in an Omega network.
  uint32_t ports() const { return ports_; }
  uint32_t most_disks_on_a_link() const { return most_disks_; }

  // Null for any other actor.
  const Input* input_of(const std::string& disk) const;
  const uint32_t* output_of(const std::string& network_node) const;

  // Theorem 2: in slot t, input i sends to output i + t, so that no two paths share a link. The
  // disks of a node take the cycles of slots in turn.
  int64_t next_slot(const Input& input, uint32_t output, int64_t from) const;

  // Only with "link_slots". Each slot carries one unit.
  ClusterTime start_of(int64_t slot) const;
  int64_t first_slot_after(ClusterTime time) const;

 private:
  Duration round_;
  int64_t slots_per_round_;
  uint32_t ports_ = 1;
  uint32_t most_disks_ = 1;
  std::unordered_map<std::string, Input> inputs_;
  std::unordered_map<std::string, uint32_t> outputs_;
};

}  // namespace nadcast
