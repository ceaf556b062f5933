// A player of a synthetic title on a simulated cluster.
#pragma once

#include "lab/player.hpp"
#include "lab/sim_cluster.hpp"

namespace nadcast {

class SimPlayer : public Player {
 public:
  // Starts at once. `title` must outlive the player.
  SimPlayer(SimCluster& cluster, const std::string& name, const SyntheticTitle& title,
            Duration buffer, std::optional<Duration> start = {}, int speed = 1,
            bool is_direct = false)
      : Player(cluster, name,
               {.buffer = buffer,
                .start = start,
                .speed = speed,
                .is_direct = is_direct,
                .verify = [&title](const Segment& segment) { return is_of(title, segment); }}) {}
};

}  // namespace nadcast
