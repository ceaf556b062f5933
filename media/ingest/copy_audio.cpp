// Copies audio frames bit for bit, and lays them end to end where the container rounded their
// times. An MP4's track has one rate and one layout, so AAC that strays from these is converted.
extern "C" {
#include <libavcodec/bsf.h>
}

#include <algorithm>
#include <optional>

#include "media/ingest/converter.hpp"
#include "media/ingest/silence.hpp"
#include "media/ingest/transcoding.hpp"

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
    if (source.codec_id == AV_CODEC_ID_AAC)
      format_ = AacFormat::configured_by(extradata_of(source));
    coming_format_ = format_;
  }

  void push(Packet packet) override {
    if (has_other_format(*packet)) return convert(std::move(packet));
    end_conversion();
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

  void finish() override { end_conversion(); }

  void last_until(Micros end) override {
    end_conversion();
    if (next_pts_ && codec().codec_id == AV_CODEC_ID_AAC)
      fill_gap_before(to_ticks(end, plan_.clock), last_duration_);
  }

  const AVCodecParameters& codec() const override { return *unwrapper_->par_out; }

 private:
  bool has_other_format(const AVPacket& packet) {
    if (codec().codec_id != AV_CODEC_ID_AAC) return false;
    if (const auto announced = AacFormat::announced_by(packet)) coming_format_ = announced;
    if (!next_pts_ && codec().extradata == nullptr) format_ = coming_format_;
    return format_ && coming_format_ != format_;
  }

  // HE-AAC's extensions may be absent from any frame, so only its core is made.
  void convert(Packet packet) {
    if (!std::exchange(has_told_of_change_, true))
      events_.note(plan_.name +
                   " changes its rate or channels: converting it to those that it began with");
    if (format_->layout() == nullptr || format_->sample_rate() == 0)
      throw MediaError(plan_.name + " cannot be converted to that: store it without --copy");
    if (!converter_) {
      converted_from_ = next_pts_.value_or(0);
      const int64_t duration =
          av_rescale(kAacFrameSamples, plan_.clock.den, format_->sample_rate());
      converter_ = resample_audio(plan_, {format_->sample_rate(), format_->layout()}, events_,
                                  [this, duration](Sample sample) {
                                    emit(std::move(sample.packet), next_pts_.value_or(0), duration);
                                  });
    }
    for (int64_t* time : {&packet->pts, &packet->dts}) {
      if (*time != AV_NOPTS_VALUE) *time = av_sat_sub64(*time, converted_from_);
    }
    converter_->push(std::move(packet));
  }

  void end_conversion() {
    if (converter_) std::exchange(converter_, nullptr)->finish();
  }

  // Strips the ADTS header that AAC has in a broadcast. False if the frame is damaged.
  bool unwrap(AVPacket& packet) {
    if (av_bsf_send_packet(unwrapper_.get(), &packet) < 0 ||
        av_bsf_receive_packet(unwrapper_.get(), &packet) < 0) {
      return false;
    }
    const ByteView configuration = new_extradata_in(packet);
    const size_t size = configuration.size();
    AVCodecParameters& parameters = *unwrapper_->par_out;
    if (size > 0 && parameters.extradata == nullptr) {
      parameters.extradata =
          static_cast<uint8_t*>(allocated(av_mallocz(size + AV_INPUT_BUFFER_PADDING_SIZE)));
      parameters.extradata_size = static_cast<int>(size);
      std::ranges::copy(configuration, parameters.extradata);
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
  std::optional<AacFormat> format_;  // The track's.
  std::optional<AacFormat> coming_format_;
  std::unique_ptr<Converter> converter_;
  int64_t converted_from_ = 0;
  bool has_told_of_change_ = false;
  Packet silence_;
};

}  // namespace

std::unique_ptr<Converter> copy_audio(const TrackPlan& plan, const Events& events,
                                      SampleSink sink) {
  return std::make_unique<AudioCopier>(plan, events, std::move(sink));
}

}  // namespace nadcast
