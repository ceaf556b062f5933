// A player of a synthetic title on a simulated cluster.
#pragma once

#include "lab/player.hpp"
#include "lab/sim_cluster.hpp"

namespace nadcast {

class SimPlayer : public Player {
 public:
  // Starts at once. `title` must outlive the player.
  SimPlayer(SimCluster& cluster, const std::string& name, const SyntheticTitle& title,
            Duration buffer)
      : Player(cluster, name, {.buffer = buffer, .verify = [&title](const Segment& segment) {
                                 return title.has_segment(segment.index, segment.bytes);
                               }}) {}
};

}  // namespace nadcast
