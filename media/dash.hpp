// A DASH manifest (ISO/IEC 23009-1) for a title, over the segments that its HLS playlists name.
#pragma once

#include "media/playlist.hpp"

namespace nadcast {

// Of a recording, it lists what is held now. It states its folder's URL, because ffmpeg would go by
// the one that it asked for before any redirect.
std::string dash_manifest(wire::Presentation::Reader presentation, const Selection& selection,
                          std::string_view folder_url = "", bool is_live = false);

}  // namespace nadcast
