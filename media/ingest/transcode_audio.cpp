// Transcodes audio to AAC-LC. Short gaps become silence and overlaps are trimmed, so the sound
// keeps to its timestamps.
#include <fmt/core.h>

#include <array>
#include <optional>

#include "media/ingest/converter.hpp"
#include "media/ingest/transcoding.hpp"

namespace nadcast {
namespace {

using namespace std::chrono_literals;

// The resampler makes a gap's silence all at once, in memory. A longer gap stays a gap.
constexpr Micros longest_filled_gap = 10s;

constexpr int aac_frame_samples = 1024;

// The layouts that AAC can name by number, which are those that browsers play.
const char* output_layout(int channels) {
  if (channels == 1) return "mono";
  return channels <= 3 ? "stereo" : "5.1";
}

// The source filter's options for frames like this one.
std::string format_of(const AVFrame& frame) {
  AVChannelLayout layout = frame.ch_layout;
  if (layout.order != AV_CHANNEL_ORDER_NATIVE) {
    av_channel_layout_default(&layout, frame.ch_layout.nb_channels);
  }
  std::array<char, 256> name{};
  av_channel_layout_describe(&layout, name.data(), name.size());
  return fmt::format("sample_rate={}:sample_fmt={}:channel_layout='{}'", frame.sample_rate,
                     frame.format, name.data());
}

class AudioTranscoder final : public Converter {
 public:
  AudioTranscoder(const TrackPlan& plan, SampleSink sink)
      : plan_(plan),
        layout_(output_layout(plan.stream->codecpar->ch_layout.nb_channels)),
        sample_rate_(plan.stream->codecpar->sample_rate == 44'100 ? 44'100 : 48'000),
        decoder_(plan, [this](AVFrame& frame) { filter(frame); }),
        encoder_(
            "aac", [this](AVCodecContext& context) { configure(context); },
            [sink = std::move(sink)](Packet packet) {
              const Micros start = to_micros(packet->pts, packet->time_base);
              packet->duration = aac_frame_samples;
              sink({std::move(packet), start});
            }),
        encoded_(encoder_.parameters()) {}

  void push(Packet packet) override { decoder_.push(packet.get()); }

  void finish() override {
    decoder_.push(nullptr);
    close_filter();
    encoder_.push(nullptr);
  }

  const AVCodecParameters& codec() const override { return *encoded_; }

 private:
  void filter(AVFrame& frame) {
    const int64_t stamp = frame.best_effort_timestamp;
    frame.pts = stamp != AV_NOPTS_VALUE ? stamp : next_input_pts_;
    const bool long_gap = to_micros(frame.pts - next_input_pts_, plan_.clock) > longest_filled_gap;
    next_input_pts_ =
        std::max(next_input_pts_,
                 frame.pts + av_rescale_q(frame.nb_samples, {1, frame.sample_rate}, plan_.clock));

    std::string format = format_of(frame);
    if (long_gap || format != format_) close_filter();
    format_ = std::move(format);
    if (long_gap) {
      next_output_pts_ =
          std::max(next_output_pts_, av_rescale_q(frame.pts, plan_.clock, {1, sample_rate_}));
    }
    if (!filter_) open_filter(frame.sample_rate);
    filter_->push(&frame);
  }

  void open_filter(int input_rate) {
    const std::string chain = fmt::format(
        "abuffer=time_base=1/{}:{},aresample={}:async=1:min_hard_comp=0.02:first_pts={},"
        "aformat=sample_fmts=fltp:channel_layouts={},asetnsamples={}",
        plan_.clock.den, format_, sample_rate_,
        av_rescale(next_output_pts_, input_rate, sample_rate_), layout_, aac_frame_samples);
    filter_.emplace(AVMEDIA_TYPE_AUDIO, chain, [this](AVFrame& frame) {
      frame.pts = next_output_pts_;
      next_output_pts_ += frame.nb_samples;
      encoder_.push(&frame);
    });
  }

  void close_filter() {
    if (filter_) filter_->push(nullptr);
    filter_.reset();
  }

  void configure(AVCodecContext& context) const {
    check(av_channel_layout_from_string(&context.ch_layout, layout_), "lay out the channels");
    context.sample_fmt = AV_SAMPLE_FMT_FLTP;
    context.sample_rate = sample_rate_;
    context.time_base = {1, sample_rate_};
    context.bit_rate = 32'000 + int64_t{64'000} * context.ch_layout.nb_channels;
    check(av_opt_set(context.priv_data, "aac_coder", "fast", 0), "configure the AAC encoder");
  }

  const TrackPlan& plan_;
  const char* layout_;
  int sample_rate_;
  int64_t next_input_pts_ = 0;
  int64_t next_output_pts_ = 0;
  std::string format_;
  Decoder decoder_;
  std::optional<Filter> filter_;
  Encoder encoder_;
  CodecParameters encoded_;
};

}  // namespace

std::unique_ptr<Converter> transcode_audio(const TrackPlan& plan, SampleSink sink) {
  return std::make_unique<AudioTranscoder>(plan, std::move(sink));
}

}  // namespace nadcast
