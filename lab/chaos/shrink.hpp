// Cuts a failing plan down, by Zeller and Hildebrandt's delta debugging.
#pragma once

#include "lab/chaos/plan.hpp"

namespace nadcast::chaos {

// The result still fails. Unless `most_trials` ran out, it would not without any one of its faults,
// retirements, viewers, their actions, or its errands.
Plan shrink(Plan plan, const std::function<bool(const Plan&)>& fails, size_t most_trials);

}  // namespace nadcast::chaos
