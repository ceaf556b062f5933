#include "media/ingest/codec_choice.hpp"

extern "C" {
#include <libavutil/dovi_meta.h>
}

#include <fmt/core.h>

#include <optional>

#include "media/ingest/converter.hpp"

namespace nadcast {
namespace {

// What keeps a track from being copied. A note says "video is h264{trait}, which browsers cannot
// {failing}".
struct Flaw {
  std::string trait;
  const char* failing = "play";
};

std::optional<Flaw> flaw_in_profile(const AVCodecParameters& codec,
                                    std::initializer_list<int> playable) {
  const char* name = avcodec_profile_name(codec.codec_id, codec.profile);
  if (name == nullptr || std::ranges::count(playable, codec.profile) > 0) return std::nullopt;
  return Flaw{fmt::format(" {}", name)};
}

std::optional<Flaw> flaw_in_picture(const TrackPlan& track) {
  const AVCodecParameters& codec = *track.stream->codecpar;
  const auto pixels = static_cast<AVPixelFormat>(codec.format);
  const bool is_h264 = codec.codec_id == AV_CODEC_ID_H264;
  if (pixels != AV_PIX_FMT_YUV420P && pixels != AV_PIX_FMT_YUVJ420P &&
      (pixels != AV_PIX_FMT_YUV420P10 || is_h264)) {
    const char* name = av_get_pix_fmt_name(pixels);
    return Flaw{fmt::format(" in {}", name != nullptr ? name : "an unknown form")};
  }
  auto profile =
      flaw_in_profile(codec, {FF_PROFILE_H264_BASELINE, FF_PROFILE_H264_CONSTRAINED_BASELINE,
                              FF_PROFILE_H264_MAIN, FF_PROFILE_H264_HIGH});
  if (is_h264 && profile) return profile;
  if (!std::ranges::all_of(track.found.shapes, [&](const Shape& shape) {
        return shape.has_pixels_like(Shape::of(*track.stream));
      }))
    return Flaw{" that changes its aspect ratio", "follow"};
  // Transcoding may be slower than a broadcast, so only the user asks for it there.
  if (track.is_live) return std::nullopt;
  if (track.found.has_open_gop) return Flaw{" with open GOPs", "seek in"};
  if (track.found.is_slide_show) return Flaw{" with pictures that last long", "seek in"};
  return std::nullopt;
}

std::optional<Flaw> flaw_in_aac(const TrackPlan& track) {
  const AVCodecParameters& codec = *track.stream->codecpar;
  if (auto profile =
          flaw_in_profile(codec, {FF_PROFILE_AAC_LOW, FF_PROFILE_AAC_HE, FF_PROFILE_AAC_HE_V2}))
    return profile;
  const auto format =
      track.found.aac ? track.found.aac : AacFormat::configured_by(extradata_of(codec));
  if (format && format->sample_rate() == 0)
    return Flaw{fmt::format(" at {} Hz", codec.sample_rate)};
  if (format && format->layout() == nullptr) return Flaw{" with a custom channel layout"};
  if (track.found.changes_sound) return Flaw{" that changes its rate or channels", "follow"};
  return std::nullopt;
}

std::optional<Flaw> flaw_in_opus_or_flac(const AVStream& stream, Micros origin) {
  const AVCodecParameters& codec = *stream.codecpar;
  // Only AAC can be given a silent lead-in without transcoding.
  if (stream.start_time == AV_NOPTS_VALUE ||
      to_micros(stream.start_time, stream.time_base) - origin > kStartTolerance) {
    return Flaw{" that starts late"};
  }
  // MP4's sample entry has 16 bits for the rate.
  if (codec.sample_rate > UINT16_MAX) return Flaw{fmt::format(" at {} Hz", codec.sample_rate)};
  if (codec.codec_id == AV_CODEC_ID_FLAC) {
    if (codec.bits_per_raw_sample % 8 == 0 && codec.bits_per_raw_sample <= 24) return std::nullopt;
    return Flaw{fmt::format(" in {} bits", codec.bits_per_raw_sample)};
  }
  constexpr int kMappingFamilyAt = 18;  // RFC 7845, section 5.1.1: 0 and 1 name loudspeakers.
  if (codec.extradata_size > kMappingFamilyAt && codec.extradata[kMappingFamilyAt] > 1)
    return Flaw{" with a custom channel layout"};
  return std::nullopt;
}

std::optional<Flaw> flaw_in(const TrackPlan& track, Micros origin) {
  if (!track.successors.empty()) return Flaw{" that changes its codec", "follow"};
  const Flaw late{" that starts late"};
  switch (track.stream->codecpar->codec_id) {
    case AV_CODEC_ID_H264:
    case AV_CODEC_ID_VP9:
    case AV_CODEC_ID_AV1:
      return track.found.starts_late ? late : flaw_in_picture(track);
    case AV_CODEC_ID_AAC:
      return track.found.starts_late ? late : flaw_in_aac(track);
    case AV_CODEC_ID_OPUS:
    case AV_CODEC_ID_FLAC:
      return flaw_in_opus_or_flac(*track.stream, origin);
    default:
      return Flaw();  // The codec itself.
  }
}

bool mp4_can_hold(AVCodecID codec) {
  // FFmpeg 6 and later would write PCM, in a form that players do not know.
  if (std::string_view(avcodec_get_name(codec)).starts_with("pcm_")) return false;
  const AVOutputFormat* mp4 = av_guess_format("mp4", nullptr, nullptr);
  return avformat_query_codec(mp4, codec, FF_COMPLIANCE_NORMAL) == 1;
}

// Profile 5 has no base layer that other decoders understand.
bool is_dolby_vision_only(const AVStream& stream) {
  return std::ranges::any_of(side_data_of(stream), [](const AVPacketSideData& data) {
    return data.type == AV_PKT_DATA_DOVI_CONF &&
           reinterpret_cast<const AVDOVIDecoderConfigurationRecord*>(data.data)->dv_profile == 5;
  });
}

bool must_transcode(const TrackPlan& track, const std::optional<Flaw>& flaw, CodecPolicy policy,
                    const Events& events) {
  const AVCodecParameters& codec = *track.stream->codecpar;
  const std::string subject = fmt::format("{} is {}", track.name, avcodec_get_name(codec.codec_id));
  const char* target = is_video(codec) ? "H.264" : "AAC";
  if (policy == CodecPolicy::always_transcode) {
    events.note(fmt::format("{}: transcoding to {}, as asked", subject, target));
    return true;
  }

  if (policy == CodecPolicy::always_copy) {
    if (!mp4_can_hold(codec.codec_id)) {
      throw MediaError(subject + ", which MP4 cannot hold: store it without --copy");
    }
    if (track.found.starts_late)
      throw MediaError(track.name + " starts too late to be copied: store it without --copy");
    if (!track.successors.empty())
      throw MediaError(track.name + " changes its codec: store it without --copy");
    if (flaw) {
      events.note(fmt::format("{}{}, which browsers may not {}: copying, as asked", subject,
                              flaw->trait, flaw->failing));
    }
    if (track.has_hidden_frames) {
      events.note("video is cut between key frames: copying, so frames before the cut will show");
    }
    return false;
  }

  if (flaw) {
    events.note(fmt::format("{}{}, which browsers cannot {}: transcoding to {}", subject,
                            flaw->trait, flaw->failing, target));
  } else if (track.has_hidden_frames) {
    events.note("video is cut between key frames: transcoding to H.264 to keep the cut exact");
  }
  return flaw || track.has_hidden_frames;
}

}  // namespace

void choose_codecs(std::span<TrackPlan> tracks, CodecPolicy policy, const Events& events) {
  const Micros origin = origin_of(tracks);
  std::set<AVCodecID> sound_codecs;
  for (const TrackPlan& track : tracks) {
    const AVCodecParameters& codec = *track.stream->codecpar;
    if (is_audio(codec))
      sound_codecs.insert(flaw_in(track, origin) ? AV_CODEC_ID_AAC : codec.codec_id);
  }
  for (TrackPlan& track : tracks) {
    const AVCodecParameters& codec = *track.stream->codecpar;
    std::optional<Flaw> flaw = flaw_in(track, origin);
    if (!flaw && is_audio(codec) && codec.codec_id != AV_CODEC_ID_AAC && sound_codecs.size() > 1)
      flaw = Flaw{" beside sound in another codec", "switch to"};
    track.transcode = must_transcode(track, flaw, policy, events);
    if (is_dolby_vision_only(*track.stream)) {
      events.note("video is Dolby Vision without HDR10: most players will show wrong colours");
    } else if (track.transcode && is_hdr(codec.color_trc)) {
      events.note("video is HDR: tone-mapping it to standard range; --copy keeps it");
    }
  }
}

}  // namespace nadcast
