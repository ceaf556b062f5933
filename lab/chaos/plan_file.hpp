// A plan as a scenario file, which lab run takes. It does not depend on what a seed draws, so it
// stays good when chaos changes.
#pragma once

#include "config/json_input.hpp"
#include "lab/chaos/plan.hpp"

namespace nadcast::chaos {

// The top-level key that such a file has, and no other scenario.
inline constexpr const char* kPlanKey = "chaos";

std::string plan_file(const Plan& plan, const std::string& description);

// Errors are thrown as in config/json_input.hpp.
Plan parse_plan_file(const Json& file);

}  // namespace nadcast::chaos
