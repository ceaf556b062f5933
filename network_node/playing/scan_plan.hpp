// Where a fast scan finds its frames, and what that takes of the disks.
#pragma once

#include "http/byte_range.hpp"
#include "media/scan.hpp"
#include "network_node/reading/playable.hpp"
#include "striping/schedule/cycle_time.hpp"

namespace nadcast {

struct ScanPiece {
  std::shared_ptr<const Level> level;
  ByteRange range;
};

// The bytes of the frames that are shown from a key frame on, in the sparsest level that has them.
// A recording's newest are only in level 1. Empty if the manifest is wrong about them.
std::vector<ScanPiece> pieces_of(const Playable& playable, const Scan& scan, uint32_t key,
                                 ScanGait gait);

// The usual gait, unless the tree has a sparser level for one that reads no more than playing does.
ScanGait choose_gait(const Playable& playable, const Scan& scan);

Demand demand_of(const Playable& playable, const Scan& scan, ScanGait gait, Duration round);

}  // namespace nadcast
