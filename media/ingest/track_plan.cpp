#include "media/ingest/track_plan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <optional>
#include <span>
#include <tuple>

#include "media/ingest/codec_choice.hpp"
#include "media/ingest/subtitles.hpp"

namespace nadcast {
namespace {

bool has_disposition(const AVStream& stream, int flags) {
  return (stream.disposition & flags) != 0;
}

bool is_cover_art(const AVStream& stream) {
  return has_disposition(stream, AV_DISPOSITION_ATTACHED_PIC | AV_DISPOSITION_TIMED_THUMBNAILS);
}

bool is_usable_video(const AVStream& stream) {
  const AVCodecParameters& codec = *stream.codecpar;
  return is_video(codec) && !is_cover_art(stream) && codec.codec_id != AV_CODEC_ID_NONE &&
         codec.width > 0 && codec.height > 0;
}

bool is_usable_audio(const AVStream& stream) {
  const AVCodecParameters& codec = *stream.codecpar;
  return codec.codec_type == AVMEDIA_TYPE_AUDIO && codec.codec_id != AV_CODEC_ID_NONE &&
         codec.sample_rate > 0 && codec.ch_layout.nb_channels > 0;
}

AVStream* best_video(std::span<AVStream*> streams) {
  const auto merit = [](const AVStream& stream) {
    return std::tuple(int64_t{stream.codecpar->width} * stream.codecpar->height,
                      has_disposition(stream, AV_DISPOSITION_DEFAULT));
  };
  AVStream* best = nullptr;
  for (AVStream* stream : streams) {
    if (is_usable_video(*stream) && (best == nullptr || merit(*stream) > merit(*best))) {
      best = stream;
    }
  }
  return best;
}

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

TrackPlan plan_audio(AVStream* stream, bool one_of_several) {
  TrackPlan track{.stream = stream,
                  .name = "audio",
                  .language = language_of(*stream),
                  .clock = {1, stream->codecpar->sample_rate}};
  if (one_of_several) {
    track.name += fmt::format(" track {}", stream->index + 1);
    if (!track.language.empty()) track.name += fmt::format(" ({})", track.language);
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

std::string language_of(const AVStream& stream) {
  std::string language(tag(stream.metadata, "language").substr(0, 35));
  const bool is_tag =
      std::ranges::all_of(language, [](unsigned char c) { return std::isalnum(c) || c == '-'; });
  return is_tag && language != "und" ? language : "";
}

std::string describe_stream(const AVStream& stream) {
  const AVCodecParameters& codec = *stream.codecpar;
  const char* kind = av_get_media_type_string(codec.codec_type);
  if (is_cover_art(stream)) kind = "cover art";
  std::string text = kind != nullptr ? kind : "unknown";
  if (codec.codec_id != AV_CODEC_ID_NONE) {
    text += fmt::format(", {}", avcodec_get_name(codec.codec_id));
  }
  if (const std::string language = language_of(stream); !language.empty()) text += ", " + language;
  return fmt::format("track {} ({})", stream.index + 1, text);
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

std::vector<TrackPlan> plan_tracks(AVFormatContext& input, CodecPolicy policy, bool is_live,
                                   const Events& events) {
  const std::span streams(input.streams, input.nb_streams);
  AVStream* video = best_video(streams);
  std::vector<AVStream*> audio;
  for (const bool is_default : {true, false}) {
    std::ranges::copy_if(streams, std::back_inserter(audio), [&](const AVStream* stream) {
      return is_usable_audio(*stream) &&
             has_disposition(*stream, AV_DISPOSITION_DEFAULT) == is_default;
    });
  }

  std::vector<TrackPlan> tracks;
  if (video != nullptr) tracks.push_back(plan_video(input, video));
  for (AVStream* stream : audio) tracks.push_back(plan_audio(stream, audio.size() > 1));
  if (tracks.empty()) {
    throw MediaError("not a video or audio file (it has no readable picture or sound)");
  }

  for (TrackPlan& track : tracks) {
    track.transcode = must_transcode(track, origin_of(tracks), policy, events);
    track.is_live = is_live;
  }
  for (AVStream* stream : streams) {
    if (stream == video || is_usable_audio(*stream) || (!is_live && is_text_subtitle(*stream)))
      continue;
    const bool is_shown = video == nullptr && stream->attached_pic.size > 0;
    events.note(describe_stream(*stream) +
                (is_shown ? " is kept only as the thumbnail" : " is left out"));
  }
  return tracks;
}

}  // namespace nadcast
