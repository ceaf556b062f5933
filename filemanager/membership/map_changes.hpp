// The changes of the map that users ask for, and the reasons to refuse them. Asking twice is the
// same as asking once.
#pragma once

#include "filemanager/roster.hpp"

namespace nadcast {

// The map as it would be afterwards. `own_name` is the active file manager's.
Result<ClusterMap> with_change(const std::string& from, wire::ChangeMap::Reader change,
                               const ManagerSettings& settings, const Roster& roster,
                               const std::string& own_name);

// The file knows nothing of retirements by command. If its own would leave too few nodes or disks
// together with those, they are not made.
void apply_file_if_enough_remain(const ClusterMap& file, const ManagerSettings& settings,
                                 ClusterMap& map);

}  // namespace nadcast
