// Telling a title that cannot be streamed from one that only has to wait for room.
#pragma once

#include "filemanager/admission/ledgers.hpp"

namespace nadcast {

// Whether enough of them are up to read it.
Result<> check_disks(const Title& title, const Roster& roster, Ledgers& ledgers);

// And know of no damage to it.
bool is_surely_readable(const Title& title, const Roster& roster, Ledgers& ledgers);

Result<> check_playable(const Title& title, Unit first_unit, Duration round, Ledgers& ledgers);

}  // namespace nadcast
