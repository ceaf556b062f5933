// HLS playlists (RFC 8216) for a stored title.
//
// URIs are relative. The master playlist refers to `<track>.m3u8`, and a media playlist to
// `<track>/init.mp4` and `<track>/<segment>.m4s`, all numbered from 0.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>

#include "messages/media.capnp.h"

namespace nadcast {

// With `start_seconds`, describes the media playlists that are given the same start. The URIs do
// not carry it: whoever serves them must remember it.
std::string master_playlist(wire::Presentation::Reader presentation,
                            std::optional<double> start_seconds);

// With `start_seconds`, leaves out the segments before `segment_at`, since players ignore
// EXT-X-START. The others keep their numbers. `track` must exist.
std::string media_playlist(wire::Presentation::Reader presentation, uint32_t track,
                           std::optional<double> start_seconds);

// The first segment that a player starting at `seconds` asks for: the one at the last entry point
// (for video, a key frame) that is not after that time.
size_t segment_at(wire::Track::Reader track, double seconds);

}  // namespace nadcast
