// A DASH manifest (ISO/IEC 23009-1) for a title, over the segments that its HLS playlists name.
#pragma once

#include "media/playlist.hpp"

namespace nadcast {

// Of a recording, it lists what is held now.
std::string dash_manifest(wire::Presentation::Reader presentation, const Selection& selection);

}  // namespace nadcast
