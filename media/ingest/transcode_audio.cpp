// Transcodes audio to AAC-LC. Gaps become silence and overlaps are dropped, so the sound
// keeps to its timestamps.
#include <fmt/core.h>

#include <array>
#include <optional>

#include "media/ingest/converter.hpp"
#include "media/ingest/silence.hpp"
#include "media/ingest/transcoding.hpp"

namespace nadcast {
namespace {

using namespace std::chrono_literals;

// How far the sound may stray from its timestamps before it is put right.
constexpr Micros kMaxDrift = 20ms;

// Some files' timestamps jump about although their sound is whole. None is dropped on the word of
// timestamps that have not been steady for this long, or that went back by more.
constexpr Micros kTimeToTrust = 1s;

// The layouts are among those that AAC can name by number, and so browsers play.
SoundFormat usual_format(const TrackPlan& plan) {
  const AVCodecParameters& codec = *plan.stream->codecpar;
  const int channels =
      plan.found.changes_sound ? plan.found.most_channels : codec.ch_layout.nb_channels;
  return {codec.sample_rate == 44'100 ? 44'100 : 48'000, channels == 1   ? "mono"
                                                         : channels <= 3 ? "stereo"
                                                                         : "5.1"};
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
  AudioTranscoder(const TrackPlan& plan, SoundFormat format, const Events& events, SampleSink sink)
      : plan_(plan),
        events_(events),
        layout_(format.layout),
        sample_rate_(format.sample_rate),
        decoder_(plan, [this](AVFrame& frame) { place(frame); }),
        encoder_(
            "aac", [this](AVCodecContext& context) { configure(context); },
            [sink = std::move(sink)](Packet packet) {
              // Without the priming frame the sound fades in over 21 ms, but starts at zero in
              // the players that ignore edit lists too.
              if (packet->pts < 0) return;
              const Micros start = to_micros(packet->pts, packet->time_base);
              packet->duration = kAacFrameSamples;
              const Micros end = to_micros(packet->pts + packet->duration, packet->time_base);
              sink({std::move(packet), start, end});
            }),
        encoded_(encoder_.parameters()) {}

  void push(Packet packet) override {
    const auto successor =
        std::ranges::find(plan_.successors, packet->stream_index, &AVStream::index);
    if (successor != plan_.successors.end() && std::exchange(stream_, *successor) != *successor) {
      decoder_.push(nullptr);
      decoder_ = Decoder({.stream = stream_, .clock = plan_.clock},
                         [this](AVFrame& frame) { place(frame); });
    }
    // A transport stream times only the first frame of a packet, and bare AAC none. libavformat
    // times the others by one of the rates that the AAC has.
    const bool is_untimed = packet->pos < 0 || plan_.sparse_timestamps;
    if (is_untimed && stream_->codecpar->codec_id == AV_CODEC_ID_AAC && filter_)
      packet->pts = packet->dts = AV_NOPTS_VALUE;
    decoder_.push(packet.get());
  }

  void fill_until(Micros time) override {
    if (filter_ || time > filled_ + kLongestGap) return;
    encode_silence_until(to_ticks(time, {1, sample_rate_}));
    filled_ = to_micros(encoded_samples_, {1, sample_rate_});
  }

  void last_until(Micros end) override { end_samples_ = to_ticks(end, {1, sample_rate_}); }

  void finish() override {
    decoder_.push(nullptr);
    drain_and_close(filter_);
    if (encoded_samples_ > 0) encode_silence_until(end_samples_);
    encoder_.push(nullptr);
  }

  const AVCodecParameters& codec() const override { return *encoded_; }

 private:
  void encode_silence_until(int64_t samples) {
    while (encoded_samples_ + kAacFrameSamples / 2 < samples)
      encode(
          *silent_frame(encoded_->ch_layout, AV_SAMPLE_FMT_FLTP, sample_rate_, kAacFrameSamples));
  }

  void place(AVFrame& frame) {
    const AVRational sample_clock{1, frame.sample_rate};
    const Micros length = to_micros(frame.nb_samples, sample_clock);
    const bool is_stamped = frame.best_effort_timestamp != AV_NOPTS_VALUE;
    const Micros stamp = is_stamped ? to_micros(frame.best_effort_timestamp, plan_.clock) : 0us;
    if (!filter_ && filled_ > 0us && stamp < filled_) return;
    if (std::string format = format_of(frame); format != format_) {
      tell_of_mixing(frame);
      open_filter(std::move(format), frame.sample_rate);
    }
    if (!is_stamped) {
      next_stamp_ += length;
      steady_for_ += length;
      return feed(frame);
    }
    steady_for_ = std::chrono::abs(stamp - next_stamp_) > kMaxDrift ? 0us : steady_for_ + length;
    next_stamp_ = stamp + length;

    const Micros gap = stamp - to_micros(fed_samples_, sample_clock);
    if (gap > kLongestGap)
      throw MediaError("the timestamps of the " + plan_.name + " jump by over an hour");
    if (gap > kMaxDrift || fed_samples_ == 0) feed_silence(frame, to_ticks(gap, sample_clock));
    const bool trusted = steady_for_ >= kTimeToTrust && -gap < kTimeToTrust;
    const bool overlaps = trusted && -gap > std::max(kMaxDrift, length / 2);
    if (!overlaps) feed(frame);
  }

  void tell_of_mixing(const AVFrame& frame) {
    const int channels = frame.ch_layout.nb_channels;
    if (channels <= encoded_->ch_layout.nb_channels || std::exchange(has_told_of_mixing_, true))
      return;
    events_.note(
        fmt::format("{} has {} channels: mixing them down to {}", plan_.name, channels, layout_));
  }

  void feed_silence(const AVFrame& like, int64_t samples) {
    for (; samples > 0; samples -= kAacFrameSamples) {
      const auto count = static_cast<int>(std::min<int64_t>(samples, kAacFrameSamples));
      feed(*silent_frame(like.ch_layout, like.format, like.sample_rate, count));
    }
  }

  void feed(AVFrame& frame) {
    frame.pts = fed_samples_;
    fed_samples_ += frame.nb_samples;
    filter_->push(&frame);
  }

  void open_filter(std::string format, int input_rate) {
    drain_and_close(filter_);
    format_ = std::move(format);
    fed_samples_ = av_rescale(encoded_samples_, input_rate, sample_rate_);
    const std::string chain = fmt::format(
        "abuffer={},aformat=sample_fmts=fltp:sample_rates={}:channel_layouts={},asetnsamples={}",
        format_, sample_rate_, layout_, kAacFrameSamples);
    filter_.emplace(AVMEDIA_TYPE_AUDIO, chain, [this](AVFrame& frame) { encode(frame); });
  }

  void encode(AVFrame& frame) {
    frame.pts = encoded_samples_;
    encoded_samples_ += frame.nb_samples;
    encoder_.push(&frame);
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
  AVStream* stream_ = plan_.stream;  // That is being decoded.
  const Events& events_;
  const char* layout_;
  int sample_rate_;
  bool has_told_of_mixing_ = false;
  Micros filled_{};  // With silence, before the sound began.
  Micros next_stamp_{};
  Micros steady_for_{};
  int64_t fed_samples_ = 0;  // At the input's rate.
  int64_t encoded_samples_ = 0;
  int64_t end_samples_ = 0;
  std::string format_;
  Decoder decoder_;
  std::optional<Filter> filter_;
  Encoder encoder_;
  CodecParameters encoded_;
};

}  // namespace

std::unique_ptr<Converter> transcode_audio(const TrackPlan& plan, const Events& events,
                                           SampleSink sink) {
  return resample_audio(plan, usual_format(plan), events, std::move(sink));
}

std::unique_ptr<Converter> resample_audio(const TrackPlan& plan, SoundFormat format,
                                          const Events& events, SampleSink sink) {
  return std::make_unique<AudioTranscoder>(plan, format, events, std::move(sink));
}

}  // namespace nadcast
