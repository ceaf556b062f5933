// A DASH manifest (ISO/IEC 23009-1) for a title, over the segments that its HLS playlists name.
#pragma once

#include "media/playlist.hpp"

namespace nadcast {

// `subtitles/p<number>.vtt` is timed from the start of the period, and not of the title.
inline constexpr std::string_view kShiftedSubtitlesPrefix = "p";

// The title's time at which a manifest with this start begins.
uint64_t period_start_us(wire::Presentation::Reader presentation,
                         std::optional<double> start_seconds);

// Of a recording, it lists what is held now. It states its folder's URL, because ffmpeg would go by
// the one that it asked for before any redirect.
std::string dash_manifest(wire::Presentation::Reader presentation, const Selection& selection,
                          std::string_view folder_url = "", bool is_live = false);

}  // namespace nadcast
