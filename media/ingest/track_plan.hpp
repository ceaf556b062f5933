// Decides which streams of the input become tracks, and which of those must be transcoded.
#pragma once

#include <span>

#include "media/ingest/events.hpp"
#include "media/ingest/libav.hpp"

namespace nadcast {

enum class CodecPolicy { copy_what_plays, always_copy, always_transcode };

struct TrackPlan {
  AVStream* stream = nullptr;
  std::string name;  // For messages: "video", "audio", "audio track 2 (fra)".
  std::string language;
  bool transcode = false;
  AVRational clock{};              // The unit of the track's timestamps, from the demuxer onward.
  int64_t frame_ticks = 0;         // How long a video frame usually lasts.
  bool sparse_timestamps = false;  // The container times only some of the frames.
  bool has_hidden_frames = false;  // Some frames are there only for decoding others.
  bool is_live = false;
};

// The video track, if any, and then the audio tracks with the default one first. Sends a note for
// each stream that is transcoded or left out. Throws rather than return no track.
std::vector<TrackPlan> plan_tracks(AVFormatContext& input, CodecPolicy policy, bool is_live,
                                   const Events& events);

TrackPlan plan_video(AVFormatContext& input, AVStream* stream);

// The input's time at which the first of the tracks starts to play. Encoder priming lies before it.
Micros origin_of(std::span<const TrackPlan> plans);

// Empty when unknown.
std::string language_of(const AVStream& stream);

// Such as "track 4 (subtitle, dvd_subtitle, fra)".
std::string describe_stream(const AVStream& stream);

}  // namespace nadcast
