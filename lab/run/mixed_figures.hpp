// The figures of mixed traffic: how busy the disks were, how files fared beside the video, and how
// near to their deadlines ordered stripes came.
#pragma once

#include "lab/run/figures.hpp"

namespace nadcast {

// Adds them to a run's figures, and their intervals to its "interval_95".
void add_mixed_figures(Json& figures, const Scenario& scenario, const Observations& seen);

}  // namespace nadcast
