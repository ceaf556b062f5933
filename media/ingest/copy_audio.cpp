// Copies audio frames bit for bit, and lays them end to end where the container rounded their
// times.
extern "C" {
#include <libavcodec/bsf.h>
}

#include <optional>

#include "media/ingest/converter.hpp"

namespace nadcast {
namespace {

using namespace std::chrono_literals;

// A smaller step in the timestamps is rounding or jitter, and a larger one a real gap or overlap.
constexpr Micros max_jitter = 10ms;

// Enough sound from before time zero to prime any decoder.
constexpr Micros max_priming = 120ms;

class AudioCopier final : public Converter {
 public:
  AudioCopier(const TrackPlan& plan, SampleSink sink) : plan_(plan), sink_(std::move(sink)) {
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
    if (!unwrap(*packet)) return;
    int64_t pts = packet->pts != AV_NOPTS_VALUE ? packet->pts : next_pts_.value_or(0);
    const int64_t duration = duration_of(*packet);
    if (next_pts_) {
      const Micros step = to_micros(pts - *next_pts_, plan_.clock);
      if (std::chrono::abs(step) <= max_jitter) pts = *next_pts_;
      if (pts <= last_pts_) return;
    } else if (to_micros(pts + duration, plan_.clock) < -max_priming) {
      return;
    }
    last_pts_ = packet->pts = packet->dts = pts;
    next_pts_ = pts + duration;
    packet->duration = duration;
    packet->time_base = plan_.clock;
    packet->flags = AV_PKT_FLAG_KEY;
    sink_({std::move(packet), to_micros(pts, plan_.clock)});
  }

  const AVCodecParameters& codec() const override { return *unwrapper_->par_out; }

 private:
  // Strips the ADTS header that AAC has in a broadcast. The first frame then carries the codec's
  // configuration as side data, where the muxer finds it. False if the frame is damaged.
  bool unwrap(AVPacket& packet) {
    return av_bsf_send_packet(unwrapper_.get(), &packet) >= 0 &&
           av_bsf_receive_packet(unwrapper_.get(), &packet) >= 0;
  }

  int64_t duration_of(const AVPacket& packet) const {
    const int64_t nominal = av_get_audio_frame_duration2(plan_.stream->codecpar, packet.size);
    return nominal > 0 ? nominal : std::max<int64_t>(1, packet.duration);
  }

  const TrackPlan& plan_;
  SampleSink sink_;
  Owned<AVBSFContext, av_bsf_free> unwrapper_;
  std::optional<int64_t> next_pts_;
  int64_t last_pts_ = 0;
};

}  // namespace

std::unique_ptr<Converter> copy_audio(const TrackPlan& plan, SampleSink sink) {
  return std::make_unique<AudioCopier>(plan, std::move(sink));
}

}  // namespace nadcast
