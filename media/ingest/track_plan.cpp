#include "media/ingest/track_plan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <optional>
#include <span>
#include <tuple>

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

std::string language_of(const AVStream& stream) {
  std::string language(tag(stream.metadata, "language").substr(0, 35));
  const bool is_tag =
      std::ranges::all_of(language, [](unsigned char c) { return std::isalnum(c) || c == '-'; });
  return is_tag && language != "und" ? language : "";
}

std::string describe_left_out(const AVStream& stream) {
  const AVCodecParameters& codec = *stream.codecpar;
  const char* kind = av_get_media_type_string(codec.codec_type);
  if (is_cover_art(stream)) kind = "cover art";
  std::string text = kind != nullptr ? kind : "unknown";
  if (codec.codec_id != AV_CODEC_ID_NONE) {
    text += fmt::format(", {}", avcodec_get_name(codec.codec_id));
  }
  if (const std::string language = language_of(stream); !language.empty()) text += ", " + language;
  return fmt::format("track {} ({}) is left out", stream.index + 1, text);
}

// Names the codec, or the form of it, if browsers cannot play it.
std::optional<std::string> unplayable_form(const AVCodecParameters& codec) {
  const std::string name = avcodec_get_name(codec.codec_id);
  switch (codec.codec_id) {
    case AV_CODEC_ID_H264: {
      const auto pixels = static_cast<AVPixelFormat>(codec.format);
      if (pixels == AV_PIX_FMT_YUV420P || pixels == AV_PIX_FMT_YUVJ420P) return std::nullopt;
      const char* pixels_name = av_get_pix_fmt_name(pixels);
      return fmt::format("{} in {}", name,
                         pixels_name != nullptr ? pixels_name : "an unknown form");
    }
    case AV_CODEC_ID_AAC: {
      const char* profile = avcodec_profile_name(codec.codec_id, codec.profile);
      if (profile != nullptr && codec.profile != FF_PROFILE_AAC_LOW &&
          codec.profile != FF_PROFILE_AAC_HE && codec.profile != FF_PROFILE_AAC_HE_V2) {
        return fmt::format("{} {}", name, profile);
      }
      // Channel configuration 0 in the AudioSpecificConfig: the stream spells out its own layout.
      const bool custom_layout = codec.extradata_size >= 2 && (codec.extradata[1] & 0x78) == 0;
      if (custom_layout) return name + " with a custom channel layout";
      return std::nullopt;
    }
    default:
      return name;
  }
}

bool must_transcode(const TrackPlan& track, CodecPolicy policy, const Events& events) {
  const AVCodecParameters& codec = *track.stream->codecpar;
  const char* name = avcodec_get_name(codec.codec_id);
  const char* target = is_video(codec) ? "H.264" : "AAC";
  if (policy == CodecPolicy::always_transcode) {
    events.note(fmt::format("{} is {}: transcoding to {}, as asked", track.name, name, target));
    return true;
  }
  const auto form = unplayable_form(codec);
  if (!form) return false;
  if (policy == CodecPolicy::copy_what_plays) {
    events.note(fmt::format("{} is {}, which browsers cannot play: transcoding to {}", track.name,
                            *form, target));
    return true;
  }
  const AVOutputFormat* mp4 = av_guess_format("mp4", nullptr, nullptr);
  if (avformat_query_codec(mp4, codec.codec_id, FF_COMPLIANCE_NORMAL) != 1) {
    throw IngestError(
        fmt::format("{} is {}, which MP4 cannot hold: store it without --copy", track.name, name));
  }
  events.note(
      fmt::format("{} is {}, which browsers may not play: copying, as asked", track.name, *form));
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

TrackPlan plan_video(AVFormatContext& input, AVStream* stream) {
  const AVRational clock = video_clock(*stream);
  AVRational rate = av_guess_frame_rate(&input, stream, nullptr);
  if (rate.num <= 0 || rate.den <= 0) rate = {25, 1};
  return {.stream = stream,
          .name = "video",
          .clock = clock,
          .frame_ticks = std::max<int64_t>(1, av_rescale_q(1, av_inv_q(rate), clock)),
          .sparse_timestamps = input.iformat == av_find_input_format("mpeg")};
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

std::vector<TrackPlan> plan_tracks(AVFormatContext& input, CodecPolicy policy,
                                   const Events& events) {
  const std::span streams(input.streams, input.nb_streams);
  AVStream* video = best_video(streams);
  std::vector<AVStream*> audio;
  for (AVStream* stream : streams) {
    if (is_usable_audio(*stream)) audio.push_back(stream);
  }
  std::ranges::stable_partition(
      audio, [](AVStream* stream) { return has_disposition(*stream, AV_DISPOSITION_DEFAULT); });

  std::vector<TrackPlan> tracks;
  if (video != nullptr) tracks.push_back(plan_video(input, video));
  for (AVStream* stream : audio) tracks.push_back(plan_audio(stream, audio.size() > 1));
  if (tracks.empty()) {
    throw IngestError("not a video or audio file (it has no readable picture or sound)");
  }

  for (TrackPlan& track : tracks) track.transcode = must_transcode(track, policy, events);
  for (AVStream* stream : streams) {
    if (stream != video && !is_usable_audio(*stream)) events.note(describe_left_out(*stream));
  }
  return tracks;
}

}  // namespace nadcast
