// The changes of the map that users ask for, and the reasons to refuse them. Asking twice is the
// same as asking once.
#pragma once

#include "filemanager/roster.hpp"

namespace nadcast {

// The map as it would be afterwards. `own_name` is the active file manager's.
Result<ClusterMap> with_change(const std::string& from, wire::ChangeMap::Reader change,
                               const ManagerSettings& settings, const Roster& roster,
                               const std::string& own_name);

}  // namespace nadcast
