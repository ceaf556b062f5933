// nadcast lab run chaos, and a scenario file that chaos has written.
#pragma once

#include "cli/commands.hpp"

namespace nadcast {

bool is_chaos(const std::string& scenario);

// False, having said how to replay it, if any seed had a violation.
bool run_chaos(const LabOptions& options, const std::vector<uint64_t>& seeds);

}  // namespace nadcast
