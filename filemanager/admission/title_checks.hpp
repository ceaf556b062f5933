// Telling a title that cannot be streamed from one that only has to wait for room.
#pragma once

#include "filemanager/admission/ledgers.hpp"

namespace nadcast {

// Fails, naming the disks that are down, unless the others can read the title.
Result<> check_disks(const Title& title, const Roster& roster, Ledgers& ledgers);

// Whether enough disks are up, and report no damage, to read the title.
bool is_surely_readable(const Title& title, const Roster& roster, Ledgers& ledgers);

Result<> check_playable(const Title& title, Unit first_unit, Duration round, Ledgers& ledgers);

}  // namespace nadcast
