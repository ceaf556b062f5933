// A model of the Omega network between one cluster's disks and its network nodes. A shard has one
// path. It queues for the links at both ends, which admission books. Within the switch it is only
// counted as a conflict if it finds a link taken, as a real switch would buffer it.
#pragma once

#include "actors/switch.hpp"
#include "config/settings.hpp"

namespace nadcast {

class OmegaNetwork {
 public:
  // `config` is of one cluster, and has "link_mb_per_s".
  OmegaNetwork(const CommonSettings& settings, const Topology& topology);

  bool joins(const std::string& from, const std::string& to) const {
    return switch_.input_of(from) && switch_.output_of(to);
  }

  // How long until the shard is across. Absent if too much is waiting, and it is lost.
  std::optional<Duration> carry(const std::string& disk, const std::string& network_node,
                                uint64_t bytes, Time now);

  // Shards that found a link of their path taken by another node's.
  uint64_t conflicts() const { return conflicts_; }

 private:
  Switch switch_;
  double bytes_per_second_;
  uint32_t stages_;
  std::vector<Time> free_at_;  // By stage and link. Stage 0 is the inputs.
  std::vector<Time> output_free_at_;
  uint64_t conflicts_ = 0;
};

}  // namespace nadcast
