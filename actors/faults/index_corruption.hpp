// Silent damage to the rows of a disk's index.
#pragma once

#include "actors/faults/dice.hpp"
#include "messages/message.hpp"

namespace nadcast {

// Strikes this share of the index's rows, rounded up, and each row at most once. Every table is as
// likely as any other. Most rows get one bit flipped; some are lost, and some are doubled with a
// bit flipped in the copy. The disk must not be running. One that has no index yet is left so.
Result<> corrupt_index(const std::string& index_uri, double share, Dice& dice);

}  // namespace nadcast
