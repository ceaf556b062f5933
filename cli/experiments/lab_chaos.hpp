// nadcast lab run chaos.
#pragma once

#include "cli/commands.hpp"

namespace nadcast {

// False, having said how to replay it, if any seed had a violation.
bool run_chaos(const LabOptions& options);

}  // namespace nadcast
