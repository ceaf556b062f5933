// Says of each chosen stream how it becomes a track.
#pragma once

#include <span>

#include "media/ingest/track_choice.hpp"

namespace nadcast {

enum class CodecPolicy { copy_what_plays, always_copy, always_transcode };

struct TrackPlan {
  AVStream* stream = nullptr;
  std::string name;  // For messages: "video", "audio", "audio track 2 (fra)".
  bool transcode = false;
  AVRational clock{};              // The unit of the track's timestamps, from the demuxer onward.
  int64_t frame_ticks = 0;         // How long a video frame usually lasts.
  bool sparse_timestamps = false;  // The container times only some of the frames.
  bool has_hidden_frames = false;  // Some frames are there only for decoding others.
  bool is_live = false;
  Findings found;
  std::vector<AVStream*> successors;  // Streams of sound that continue it, in their order.
};

// The video track, if any, and then the audio tracks. Sends a note for each that is transcoded.
std::vector<TrackPlan> plan_tracks(AVFormatContext& input, const TrackChoice& choice,
                                   const Survey& survey, CodecPolicy policy, bool is_live,
                                   const Events& events);

TrackPlan plan_video(AVFormatContext& input, AVStream* stream);

// The input's time at which the first of the tracks starts to play. Encoder priming lies before it.
Micros origin_of(std::span<const TrackPlan> plans);

}  // namespace nadcast
