#include "media/ingest/codec_choice.hpp"

#include <fmt/core.h>

#include <optional>

#include "media/ingest/converter.hpp"

namespace nadcast {
namespace {

// What sets a stream apart from those of its codec that play, as the end of "video is h264".
using Flaw = std::optional<std::string>;

Flaw flaw_in_picture(const AVCodecParameters& codec) {
  const auto pixels = static_cast<AVPixelFormat>(codec.format);
  if (pixels == AV_PIX_FMT_YUV420P || pixels == AV_PIX_FMT_YUVJ420P) return std::nullopt;
  if (pixels == AV_PIX_FMT_YUV420P10 && codec.codec_id != AV_CODEC_ID_H264) return std::nullopt;
  const char* name = av_get_pix_fmt_name(pixels);
  return fmt::format(" in {}", name != nullptr ? name : "an unknown form");
}

Flaw flaw_in_aac(const AVCodecParameters& codec) {
  const char* profile = avcodec_profile_name(codec.codec_id, codec.profile);
  if (profile != nullptr && codec.profile != FF_PROFILE_AAC_LOW &&
      codec.profile != FF_PROFILE_AAC_HE && codec.profile != FF_PROFILE_AAC_HE_V2) {
    return fmt::format(" {}", profile);
  }
  // Channel configuration 0 in the AudioSpecificConfig: the stream spells out its own layout.
  if (codec.extradata_size >= 2 && (codec.extradata[1] & 0x78) == 0) {
    return " with a custom channel layout";
  }
  return std::nullopt;
}

Flaw flaw_in_opus_or_flac(const AVStream& stream, Micros origin) {
  // Only AAC can be given a silent lead-in without transcoding.
  if (stream.start_time == AV_NOPTS_VALUE ||
      to_micros(stream.start_time, stream.time_base) - origin > kStartTolerance) {
    return " that starts late";
  }
  // MP4's sample entry has 16 bits for the rate.
  if (stream.codecpar->sample_rate > UINT16_MAX) {
    return fmt::format(" at {} Hz", stream.codecpar->sample_rate);
  }
  return std::nullopt;
}

Flaw flaw_in(const AVStream& stream, Micros origin) {
  switch (stream.codecpar->codec_id) {
    case AV_CODEC_ID_H264:
    case AV_CODEC_ID_VP9:
    case AV_CODEC_ID_AV1:
      return flaw_in_picture(*stream.codecpar);
    case AV_CODEC_ID_AAC:
      return flaw_in_aac(*stream.codecpar);
    case AV_CODEC_ID_OPUS:
    case AV_CODEC_ID_FLAC:
      return flaw_in_opus_or_flac(stream, origin);
    default:
      return "";  // The codec itself.
  }
}

bool mp4_can_hold(AVCodecID codec) {
  // FFmpeg 6 and later would write PCM, in a form that players do not know.
  if (std::string_view(avcodec_get_name(codec)).starts_with("pcm_")) return false;
  const AVOutputFormat* mp4 = av_guess_format("mp4", nullptr, nullptr);
  return avformat_query_codec(mp4, codec, FF_COMPLIANCE_NORMAL) == 1;
}

}  // namespace

bool must_transcode(const TrackPlan& track, Micros origin, CodecPolicy policy,
                    const Events& events) {
  const AVCodecParameters& codec = *track.stream->codecpar;
  const std::string subject = fmt::format("{} is {}", track.name, avcodec_get_name(codec.codec_id));
  const char* target = is_video(codec) ? "H.264" : "AAC";
  if (policy == CodecPolicy::always_transcode) {
    events.note(fmt::format("{}: transcoding to {}, as asked", subject, target));
    return true;
  }

  const Flaw flaw = flaw_in(*track.stream, origin);
  if (policy == CodecPolicy::always_copy) {
    if (!mp4_can_hold(codec.codec_id)) {
      throw MediaError(subject + ", which MP4 cannot hold: store it without --copy");
    }
    if (flaw) events.note(subject + *flaw + ", which browsers may not play: copying, as asked");
    if (track.has_hidden_frames) {
      events.note("video is cut between key frames: copying, so frames before the cut will show");
    }
    return false;
  }

  if (flaw) {
    events.note(subject + *flaw + ", which browsers cannot play: transcoding to " + target);
  } else if (track.has_hidden_frames) {
    events.note("video is cut between key frames: transcoding to H.264 to keep the cut exact");
  }
  return flaw || track.has_hidden_frames;
}

}  // namespace nadcast
