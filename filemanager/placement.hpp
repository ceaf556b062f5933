// Choosing a new title's ring and first disk.
#pragma once

#include "actors/config.hpp"
#include "striping/layout.hpp"

namespace nadcast {

// `number` counts the titles before it. The ring leaves out disks that are not up, so that every
// title starts with its full redundancy.
Result<Layout> place_title(const Config& config, uint32_t number, std::string_view name,
                           const std::function<bool(const std::string& disk)>& is_up);

}  // namespace nadcast
