// Copies audio frames bit for bit, and lays them end to end where the container rounded their
// times.
extern "C" {
#include <libavcodec/bsf.h>
}

#include <algorithm>
#include <optional>

#include "media/ingest/converter.hpp"
#include "media/ingest/silence.hpp"

namespace nadcast {
namespace {

using namespace std::chrono_literals;

// A smaller step in the timestamps is rounding or jitter, and a larger one a real gap or overlap.
constexpr Micros kMaxJitter = 10ms;

class AudioCopier final : public Converter {
 public:
  AudioCopier(const TrackPlan& plan, const Events& events, SampleSink sink)
      : plan_(plan), events_(events), sink_(std::move(sink)) {
    constexpr std::string_view action = "copy the sound";
    const AVCodecParameters& source = *plan.stream->codecpar;
    AVBSFContext* unwrapper = nullptr;
    check(av_bsf_list_parse_str(source.codec_id == AV_CODEC_ID_AAC ? "aac_adtstoasc" : "null",
                                &unwrapper),
          action);
    unwrapper_.reset(unwrapper);
    check(avcodec_parameters_copy(unwrapper->par_in, &source), action);
    check(av_bsf_init(unwrapper), action);
  }

  void push(Packet packet) override {
    if (has_other_settings(*packet)) return replace_with_silence(*packet);
    if (!unwrap(*packet)) return;
    int64_t pts = packet->pts != AV_NOPTS_VALUE ? packet->pts : next_pts_.value_or(0);
    const int64_t duration = duration_of(*packet);
    const Micros step = to_micros(pts - next_pts_.value_or(0), plan_.clock);
    if (next_pts_) {
      if (std::chrono::abs(step) <= kMaxJitter) pts = *next_pts_;
      // Sound that has run a whole frame ahead of its timestamps loses that frame.
      if (pts + duration <= *next_pts_) return;
    } else if (step < -kStartTolerance && pts + duration / 2 < 0) {
      return;  // More priming than one frame.
    }
    if (step > kStartTolerance && step < kLongestGap && codec().codec_id == AV_CODEC_ID_AAC) {
      fill_gap_before(pts, duration);
    }
    emit(std::move(packet), std::max(pts, next_pts_.value_or(pts)), duration);
  }

  void last_until(Micros end) override {
    if (next_pts_ && codec().codec_id == AV_CODEC_ID_AAC)
      fill_gap_before(to_ticks(end, plan_.clock), last_duration_);
  }

  const AVCodecParameters& codec() const override { return *unwrapper_->par_out; }

 private:
  // An ADTS header states the profile, the rate and the channels, and an MP4's track has one of
  // each.
  bool has_other_settings(const AVPacket& packet) {
    if (codec().codec_id != AV_CODEC_ID_AAC || packet.size < 4 || packet.data[0] != 0xff ||
        packet.data[1] < 0xf0)
      return false;
    const int settings = (packet.data[2] & 0xfd) << 2 | packet.data[3] >> 6;
    if (!next_pts_) adts_settings_ = settings;
    return settings != adts_settings_;
  }

  void replace_with_silence(const AVPacket& packet) {
    if (!std::exchange(has_told_of_change_, true))
      events_.note(
          plan_.name +
          " changes its rate or channels, and is silent while they differ: --transcode keeps it");
    if (packet.pts != AV_NOPTS_VALUE &&
        to_micros(packet.pts - *next_pts_, plan_.clock) < kLongestGap)
      fill_gap_before(packet.pts, last_duration_);
  }

  // Strips the ADTS header that AAC has in a broadcast. False if the frame is damaged.
  bool unwrap(AVPacket& packet) {
    if (av_bsf_send_packet(unwrapper_.get(), &packet) < 0 ||
        av_bsf_receive_packet(unwrapper_.get(), &packet) < 0) {
      return false;
    }
    size_t size = 0;
    const uint8_t* configuration =
        av_packet_get_side_data(&packet, AV_PKT_DATA_NEW_EXTRADATA, &size);
    AVCodecParameters& parameters = *unwrapper_->par_out;
    if (configuration != nullptr && parameters.extradata == nullptr) {
      parameters.extradata =
          static_cast<uint8_t*>(allocated(av_mallocz(size + AV_INPUT_BUFFER_PADDING_SIZE)));
      parameters.extradata_size = static_cast<int>(size);
      std::copy_n(configuration, size, parameters.extradata);
    }
    return true;
  }

  void fill_gap_before(int64_t end, int64_t duration) {
    if (!silence_) silence_ = silent_aac_packet(codec());
    const int64_t frames = (end - next_pts_.value_or(0) + duration / 2) / duration;
    const int64_t start = next_pts_.value_or(end - frames * duration);
    for (int64_t frame = 0; frame < frames; ++frame) {
      emit(clone(*silence_), start + frame * duration, duration);
    }
  }

  void emit(Packet packet, int64_t pts, int64_t duration) {
    next_pts_ = pts + duration;
    last_duration_ = duration;
    packet->pts = packet->dts = pts;
    packet->duration = duration;
    packet->time_base = plan_.clock;
    packet->flags = AV_PKT_FLAG_KEY;
    sink_({std::move(packet), to_micros(pts, plan_.clock), to_micros(*next_pts_, plan_.clock)});
  }

  int64_t duration_of(const AVPacket& packet) const {
    const int64_t nominal = av_get_audio_frame_duration2(plan_.stream->codecpar, packet.size);
    return nominal > 0 ? nominal : std::max<int64_t>(1, packet.duration);
  }

  const TrackPlan& plan_;
  const Events& events_;
  SampleSink sink_;
  Owned<AVBSFContext, av_bsf_free> unwrapper_;
  std::optional<int64_t> next_pts_;
  int64_t last_duration_ = 0;
  int adts_settings_ = 0;
  bool has_told_of_change_ = false;
  Packet silence_;
};

}  // namespace

std::unique_ptr<Converter> copy_audio(const TrackPlan& plan, const Events& events,
                                      SampleSink sink) {
  return std::make_unique<AudioCopier>(plan, events, std::move(sink));
}

}  // namespace nadcast
