// HLS playlists (RFC 8216) for a title.
//
// URIs are relative. The master playlist refers to `<track>.m3u8`, and a media playlist to
// `<track>/init.mp4` and `<track>/<segment>.m4s`, all numbered from 0. Subtitles are at
// `subtitles/<number>.m3u8` and `subtitles/<number>.vtt`.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "messages/media.capnp.h"

namespace nadcast {

inline constexpr std::string_view kPlaylistPreamble = "#EXTM3U\n#EXT-X-VERSION:6\n";

// Players begin a live playlist so many segments from its end, and Chromium refuses one with fewer.
// So each run of a recording is that many segments, and a new viewer is at first told of only one
// run.
inline constexpr int kLiveSegments = 3;

// How the playlists of a title may yet change, or have.
struct Growth {
  enum class Kind { kNone, kAppends, kRolls } kind = Kind::kNone;
  bool is_live = false;
  // If given, it lists only one run from this segment on, or from its start.
  std::optional<uint32_t> next_segment;
  bool is_paced = false;  // It always does, and so is to be asked for more often.
};

// The part of a title that a viewer has asked for.
struct Selection {
  std::optional<double> start_seconds;
  std::optional<uint32_t> audio;  // This audio track alone, counted from 0 among those.

  std::vector<uint32_t> tracks_of(wire::Presentation::Reader presentation) const;
};

// Describes the media playlists that are given the same start. The URIs do not carry it: whoever
// serves them must remember it.
std::string master_playlist(wire::Presentation::Reader presentation, const Selection& selection);

// All of the subtitles are its one segment.
std::string subtitle_playlist(wire::Presentation::Reader presentation, uint32_t number,
                              std::optional<double> start_seconds);

// With `start_seconds`, leaves out the segments before `segment_at`, since players ignore
// EXT-X-START. The others keep their numbers. `track` must exist.
std::string media_playlist(wire::Presentation::Reader presentation, uint32_t track,
                           std::optional<double> start_seconds, Growth growth = {});

// Where in the track's list a player starting at `seconds` begins: at the last entry point (for
// video, a key frame) that is not after that time.
size_t segment_at(wire::Track::Reader track, double seconds);
uint32_t first_listed(wire::Track::Reader track, std::optional<double> start_seconds);

// Language tags and codec names come from the uploaded file. Keeps only what such names are made
// of, so nothing can end the quoted string or the line.
std::string token(capnp::Text::Reader text);

// The parts of which any playlist is made.

struct ListedSegment {
  double seconds = 0;
  std::string uri;
};

struct ListHeading {
  uint32_t track = 0;
  uint32_t first_number = 0;
  std::string_view tags;
  bool has_end = true;
  long least_target_duration = 1;
};

std::string segment_list(std::span<const ListedSegment> segments, const ListHeading& heading);
std::string video_attributes(wire::Track::Reader video, double bits_per_second);

}  // namespace nadcast
