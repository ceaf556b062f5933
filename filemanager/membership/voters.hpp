// Which disks should vote, and the next step toward that.
#pragma once

#include "filemanager/catalog.hpp"

namespace nadcast {

inline constexpr size_t kFewestVoters = 7;

// So many, or 2R + 1, in as many failure domains as there are. Those that vote already are kept,
// unless they have been silent for long and another is up.
std::vector<std::string> choose_voters(const ManagerSettings& settings, const Roster& roster);

// The voters with one more or one fewer, or as they are if no change is due or safe. One at a time,
// so that any majority of the old voters meets any majority of the new.
std::vector<std::string> step_toward(const std::vector<std::string>& chosen, const ClusterMap& map,
                                     const Roster& roster, const Catalog& catalog, bool wants_few);

}  // namespace nadcast
