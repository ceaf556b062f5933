// What a network node is told when it starts.
#pragma once

#include <functional>

#include "actors/known_map.hpp"
#include "config/settings.hpp"

namespace nadcast {

struct NetworkSettings : CommonSettings, PlaybackSettings, AccessSettings {
  KnownMap map;
  std::function<Endpoint(uint32_t number)> multicast_group;
  bool takes_recordings = true;
  bool takes_outlines = false;  // Titles that have a length and a bit rate, but no bytes.
};

}  // namespace nadcast
