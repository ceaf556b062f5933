#include "media/ingest/track_plan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <optional>
#include <span>

#include "media/ingest/codec_choice.hpp"
#include "media/ingest/metadata.hpp"

namespace nadcast {
namespace {

// Whether an edit list hides a key frame that visible frames need, as after a cut made by copying.
// Fragmented MP4 has no way to hide frames that players respect.
bool is_cut_between_key_frames(AVStream* stream) {
  bool key_is_hidden = false;
  for (int index = 0; index < avformat_index_get_entries_count(stream); ++index) {
    const int flags = avformat_index_get_entry(stream, index)->flags;
    const bool hidden = (flags & AVINDEX_DISCARD_FRAME) != 0;
    if (key_is_hidden && !hidden) return true;
    key_is_hidden |= hidden && (flags & AVINDEX_KEYFRAME) != 0;
  }
  return false;
}

// A multiple of the input's own clock, so that no timestamp is rounded, and fine enough to place
// the track exactly beside the others.
AVRational video_clock(const AVStream& stream) {
  int ticks_per_second = stream.time_base.den;
  if (ticks_per_second <= 0 || ticks_per_second > 200'000) return {1, 90'000};
  while (ticks_per_second < 10'000) ticks_per_second *= 2;
  return {1, ticks_per_second};
}

TrackPlan plan_audio(const AVFormatContext& input, AVStream* stream, bool one_of_several) {
  constexpr int kUsualRate = 48'000;  // For a broadcast's sound that has not begun.
  const int rate = stream->codecpar->sample_rate;
  TrackPlan track{.stream = stream, .name = "audio", .clock = {1, rate > 0 ? rate : kUsualRate}};
  track.sparse_timestamps = input.iformat == av_find_input_format("aac");
  if (one_of_several) {
    track.name += fmt::format(" track {}", stream->index + 1);
    if (const std::string language = language_of(*stream); !language.empty())
      track.name += fmt::format(" ({})", language);
  }
  return track;
}

}  // namespace

TrackPlan plan_video(AVFormatContext& input, AVStream* stream) {
  const AVRational clock = video_clock(*stream);
  AVRational rate = av_guess_frame_rate(&input, stream, nullptr);
  if (rate.num <= 0 || rate.den <= 0) rate = {25, 1};
  return {.stream = stream,
          .name = "video",
          .clock = clock,
          .frame_ticks = std::max<int64_t>(1, av_rescale_q(1, av_inv_q(rate), clock)),
          .sparse_timestamps = input.iformat == av_find_input_format("mpeg"),
          .has_hidden_frames = is_cut_between_key_frames(stream)};
}

Micros origin_of(std::span<const TrackPlan> plans) {
  std::optional<Micros> origin;
  for (const TrackPlan& plan : plans) {
    if (plan.stream->start_time == AV_NOPTS_VALUE) continue;
    const bool shows_hidden_frames = plan.has_hidden_frames && !plan.transcode;
    const Micros start =
        to_micros(shows_hidden_frames ? avformat_index_get_entry(plan.stream, 0)->timestamp
                                      : plan.stream->start_time,
                  plan.stream->time_base);
    origin = std::min(start, origin.value_or(start));
  }
  return origin.value_or(Micros::zero());
}

std::vector<TrackPlan> plan_tracks(AVFormatContext& input, const TrackChoice& choice,
                                   const Survey& survey, CodecPolicy policy, bool is_live,
                                   const Events& events) {
  std::vector<TrackPlan> tracks;
  if (choice.video != nullptr) tracks.push_back(plan_video(input, choice.video));
  for (const std::vector<AVStream*>& sound : choice.audio) {
    tracks.push_back(plan_audio(input, sound.front(), choice.audio.size() > 1));
    tracks.back().successors.assign(sound.begin() + 1, sound.end());
  }
  for (TrackPlan& track : tracks) {
    track.is_live = is_live;
    Findings& found = track.found = survey.streams.at(track.stream->index);
    for (const AVStream* next : track.successors) {
      found.changes_sound = true;
      found.most_channels = std::max({found.most_channels, next->codecpar->ch_layout.nb_channels,
                                      track.stream->codecpar->ch_layout.nb_channels});
    }
  }
  choose_codecs(tracks, policy, events);
  return tracks;
}

}  // namespace nadcast
