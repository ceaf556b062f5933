// HLS playlists (RFC 8216) for a title.
//
// URIs are relative. The master playlist refers to `<track>.m3u8`, and a media playlist to
// `<track>/init.mp4` and `<track>/<segment>.m4s`, all numbered from 0. A smaller rendition has the
// same below `<height>p/`. Subtitles are at `subtitles/<number>.m3u8` and `subtitles/<number>.vtt`.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "media/timeline.hpp"

namespace nadcast {

inline constexpr std::string_view kPlaylistPreamble = "#EXTM3U\n#EXT-X-VERSION:6\n";

// A picture that players may choose.
struct Variant {
  wire::Track::Reader track;
  std::string folder;  // Such as "480p/". Empty for the title's own.
};

// The part of a title that a viewer has asked for.
struct Selection {
  std::optional<double> start_seconds;
  std::optional<uint32_t> audio;  // This audio track alone, counted from 0 among those.
  std::vector<Variant> ladder;    // Unless it is empty, these take the place of the picture.
  // Chromium's own player may switch to any variant, and fails if that has another codec.
  bool has_one_sound_codec = false;

  std::vector<uint32_t> tracks_of(wire::Presentation::Reader presentation) const;
  // The ladder, or else the first of the tracks alone, which may be sound.
  std::vector<Variant> variants_of(wire::Presentation::Reader presentation) const;
};

// Describes the media playlists that are given the same start. The URIs do not carry it: whoever
// serves them must remember it.
std::string master_playlist(wire::Presentation::Reader presentation, const Selection& selection);

// All of the subtitles are its one segment.
std::string subtitle_playlist(wire::Presentation::Reader presentation, uint32_t number,
                              std::optional<double> start_seconds);

// Of a title that was not recorded. With `start_seconds`, leaves out the segments before that,
// since players ignore EXT-X-START. The others keep their numbers. `track` must exist.
std::string media_playlist(wire::Presentation::Reader presentation, uint32_t track,
                           std::optional<double> start_seconds);

// Language tags and codec names come from the uploaded file. Keeps only what such names are made
// of, so nothing can end the quoted string or the line.
std::string token(capnp::Text::Reader text);

// The parts of which any playlist is made.

// A recording's can never change, and its source's key frames may yet come further apart.
inline constexpr long kTargetDurationOfRecording =
    std::chrono::round<std::chrono::seconds>(kLongestSegment).count();

struct ListedSegment {
  double seconds = 0;
  std::string uri;
};

struct ListHeading {
  uint32_t track = 0;
  uint32_t first_number = 0;
  std::string_view tags = "#EXT-X-PLAYLIST-TYPE:VOD\n";
  bool has_end = true;
  long least_target_duration = 1;
};

std::string segment_list(std::span<const ListedSegment> segments, const ListHeading& heading);
std::string video_attributes(wire::Track::Reader video, double bits_per_second);

}  // namespace nadcast
