#include "media/ingest/thumbnail.hpp"

extern "C" {
#include <libavutil/display.h>
}

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "media/ingest/transcoding.hpp"

namespace nadcast {
namespace {

constexpr Micros kOpening = std::chrono::minutes(5);
constexpr double kMostWidth = 480;
constexpr double kMostHeight = 270;
constexpr int kQuantizer = 5;

// Clockwise, from 0 to 3.
long quarter_turns(const AVStream& stream) {
  const int32_t* matrix = display_matrix_of(stream);
  const double degrees = matrix != nullptr ? av_display_rotation_get(matrix) : 0;
  return std::isfinite(degrees) ? std::lround(-degrees / 90) & 3 : 0;
}

// Upright, with square pixels, and no larger than it has to be.
std::string filters_for(AVStream& stream, AVFrame& frame) {
  constexpr std::array kTurns{"null", "transpose=clock", "hflip,vflip", "transpose=cclock"};
  const long turns = quarter_turns(stream);
  const double height = frame.height;
  const double width = height * Shape::of(frame, stream).aspect();
  const auto [across, down] = turns % 2 == 1 ? std::pair(height, width) : std::pair(width, height);
  const double scale = std::min({kMostWidth / across, kMostHeight / down, 1.0});
  const auto even = [&](double size) {
    return 2 * static_cast<int>(std::max(std::lround(size * scale / 2), 1L));
  };
  return fmt::format(
      "buffer=video_size={}x{}:pix_fmt={}:time_base=1/1,{},{}", frame.width, frame.height,
      frame.format,
      conversion(frame, stream, {even(width), even(height)}, Colours::of(frame).for_jpeg()),
      kTurns.at(turns));
}

ByteBuffer encode_jpeg(AVFrame& frame) {
  ByteBuffer bytes;
  const auto configure = [&](AVCodecContext& context) {
    context.width = frame.width;
    context.height = frame.height;
    context.pix_fmt = AV_PIX_FMT_YUVJ420P;
    context.time_base = {1, 1};
    context.flags = AV_CODEC_FLAG_QSCALE | AV_CODEC_FLAG_BITEXACT;
    context.global_quality = frame.quality = kQuantizer * FF_QP2LAMBDA;
  };
  Encoder encoder("mjpeg", configure, [&](const Packet& packet) {
    bytes.assign(packet->data, packet->data + packet->size);
  });
  encoder.push(&frame);
  encoder.push(nullptr);
  return bytes;
}

}  // namespace

Thumbnail::Thumbnail(const AVFormatContext& input, std::span<const TrackPlan> plans)
    : plan_(plans.front()), is_of_video_(is_video(*plan_.stream->codecpar)) {
  for (AVStream* stream : std::span(input.streams, input.nb_streams)) {
    if (is_of_video_ || chosen_ || stream->attached_pic.size == 0) continue;
    plan_.stream = stream;
    chosen_ = clone(stream->attached_pic);
  }
}

// The largest key frame has the most to show: it is not the black or the titles of an opening.
void Thumbnail::consider(const AVPacket& packet) {
  if (!is_of_video_ || !is_key(packet)) return;
  const bool is_early =
      packet.dts == AV_NOPTS_VALUE || to_micros(packet.dts, plan_.clock) < kOpening;
  if (chosen_ && (!is_early || packet.size <= chosen_->size)) return;
  chosen_ = clone(packet);
  chosen_->flags = AV_PKT_FLAG_KEY;
}

ByteBuffer Thumbnail::jpeg() const try {
  ByteBuffer bytes;
  if (!chosen_) return bytes;
  Decoder decoder(plan_, [&](AVFrame& frame) {
    frame.pts = 0;
    Filter filter(AVMEDIA_TYPE_VIDEO, filters_for(*plan_.stream, frame),
                  [&](AVFrame& small) { bytes = encode_jpeg(small); });
    filter.push(&frame);
    filter.push(nullptr);
  });
  decoder.push(chosen_.get());
  decoder.push(nullptr);
  return bytes;
} catch (const MediaError&) {
  return {};
}

}  // namespace nadcast
