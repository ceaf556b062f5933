#include "media/ingest/silence.hpp"

#include "media/ingest/transcoding.hpp"

namespace nadcast {

Frame silent_frame(const AVChannelLayout& layout, int sample_format, int sample_rate, int samples) {
  constexpr std::string_view action = "make silence";
  Frame frame = make_frame();
  check(av_channel_layout_copy(&frame->ch_layout, &layout), action);
  frame->format = sample_format;
  frame->sample_rate = sample_rate;
  frame->nb_samples = samples;
  check(av_frame_get_buffer(frame.get(), 0), action);
  av_samples_set_silence(frame->extended_data, 0, samples, layout.nb_channels,
                         static_cast<AVSampleFormat>(sample_format));
  return frame;
}

Packet silent_aac_packet(const AVCodecParameters& stream) {
  // An empty spectrum is coded alike at every sample rate, and HE-AAC's extensions may be absent
  // from any frame. So only the channels matter, and parametric stereo has one.
  constexpr int kAnyRate = 48'000;
  const auto format = AacFormat::configured_by(extradata_of(stream));
  AVChannelLayout layout{};
  if (format && format->layout() != nullptr) {
    check(av_channel_layout_from_string(&layout, format->layout()), "make silence");
  } else {
    av_channel_layout_default(
        &layout, stream.profile == FF_PROFILE_AAC_HE_V2 ? 1 : stream.ch_layout.nb_channels);
  }

  Packet silence;
  Encoder encoder(
      "aac",
      [&](AVCodecContext& context) {
        context.flags |= AV_CODEC_FLAG_BITEXACT;
        context.ch_layout = layout;
        context.sample_fmt = AV_SAMPLE_FMT_FLTP;
        context.sample_rate = kAnyRate;
      },
      [&](Packet packet) { silence = std::move(packet); });
  encoder.push(silent_frame(layout, AV_SAMPLE_FMT_FLTP, kAnyRate, kAacFrameSamples).get());
  encoder.push(nullptr);
  return silence;
}

}  // namespace nadcast
