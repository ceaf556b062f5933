// The media playlists of a recording, which follow RFC 8216, section 6.2, and for low latency its
// second edition. A segment is at `<track>/s<number>.m4s`, and a part at `<track>/<number>.m4s`.
#pragma once

#include "media/playlist.hpp"

namespace nadcast {

inline constexpr std::string_view kWholeSegmentPrefix = "s";

// Which of a track's segments are listed, and how.
struct RecordingListing {
  uint32_t track = 0;
  uint32_t first = 0;  // In the timeline.
  uint32_t end = UINT32_MAX;
  bool is_live = false;
  bool drops_segments = false;
  bool starts_at_first = false;  // And not at the live edge.
  long least_target_duration = kTargetDurationOfRecording;

  // If given, the newest segments are also listed in parts, which come so far apart.
  std::optional<std::chrono::microseconds> part_period;
  bool skips_old = false;  // For a player that has the older segments already.
};

// How many of the timeline's segments have all their parts.
uint32_t count_whole(wire::Track::Reader track, const Timeline& timeline, bool is_live);

// How far behind the source a player with low latency is to stay.
std::chrono::microseconds part_hold_back(std::chrono::microseconds part_period);

// What all playlists of a recording have in common.
ListHeading heading_of_recording(bool drops_segments, bool has_end);

std::string recording_playlist(wire::Track::Reader track, const Timeline& timeline,
                               const RecordingListing& listing);
// The same for one that has ended, with each part as a segment, as the first release listed it.
std::string playlist_of_parts(wire::Track::Reader track, const Timeline& timeline,
                              const RecordingListing& listing);

}  // namespace nadcast
