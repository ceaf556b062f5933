// The adaptive tree (Rangaswami and others, III-A): which levels a title has for fast scan.
#pragma once

#include <optional>
#include <vector>

#include "config/settings.hpp"

namespace nadcast {

// TBT spends writes to save a scan's reads, and SEQ does the opposite.
Tree tree_for(double write_read_ratio);

// Those above level 1, in rising order. `wished` goes before the configuration's tree and density.
std::vector<uint8_t> scan_levels_of(const TreeSettings& settings, std::optional<Tree> wished,
                                    double write_read_ratio);

}  // namespace nadcast
