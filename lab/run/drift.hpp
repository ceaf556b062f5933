// Whether a run has reached a steady state, as far as its measured span can show.
#pragma once

#include "lab/run/audience.hpp"

namespace nadcast {

struct Drift {
  std::string figure;  // Its key among the run's figures.
  std::string message;
};

// Only changes that are both beyond chance and large enough to matter. Empty if there are none.
std::vector<Drift> find_drift(const std::deque<Visit>& visits, Duration from, Duration until);

}  // namespace nadcast
