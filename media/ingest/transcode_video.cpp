// Transcodes video to 8-bit 4:2:0 H.264. Every frame is kept, at its own time.
#include <fmt/core.h>

#include <optional>

#include "media/ingest/converter.hpp"
#include "media/ingest/decode_clock.hpp"
#include "media/ingest/segmenter.hpp"
#include "media/ingest/transcoding.hpp"

namespace nadcast {
namespace {

// x264's B-frames, arranged as a pyramid.
constexpr size_t kX264ReorderDepth = 2;

// Each key frame carries the parameter sets, under an id that leaves the original's alone. So a
// rendition's segment also plays in the place of a larger one's.
constexpr const char* kSelfDescribing = ":repeat-headers=1:sps-id=7";

// 4:2:0 needs even sizes.
int even(int size) {
  return size + size % 2;
}

struct Geometry {
  int width = 0;
  int height = 0;
  int pixel_format = AV_PIX_FMT_NONE;

  bool operator==(const Geometry&) const = default;
};

bool is_rgb(int pixel_format) {
  const AVPixFmtDescriptor* pixels = av_pix_fmt_desc_get(static_cast<AVPixelFormat>(pixel_format));
  return pixels != nullptr && (pixels->flags & (AV_PIX_FMT_FLAG_RGB | AV_PIX_FMT_FLAG_PAL)) != 0;
}

class VideoTranscoder final : public Converter {
 public:
  VideoTranscoder(const TrackPlan& plan, std::optional<Scaling> scaling, SampleSink sink)
      : plan_(plan),
        source_(*plan.stream->codecpar),
        scaling_(std::move(scaling)),
        decoder_(plan, [this](AVFrame& frame) { filter(frame); }),
        clock_(plan, reorder_depth(), std::move(sink)) {}

  void push(Packet packet) override {
    if (!first_dts_ && packet->dts != AV_NOPTS_VALUE) first_dts_ = packet->dts;
    decoder_.push(packet.get());
  }

  // The decoder is left alone: draining it would lose the frames that later ones refer to.
  void pause() override {
    drain_and_close(filter_);
    drain_and_close(encoder_);
    clock_.flush();
  }

  void finish() override {
    decoder_.push(nullptr);
    pause();
  }

  void last_until(Micros end) override { clock_.hold_last_until(end); }

  const AVCodecParameters& codec() const override { return *encoded_; }

 private:
  int width() const { return even(scaling_ ? scaling_->width : source_.width); }
  int height() const { return even(scaling_ ? scaling_->height : source_.height); }
  size_t reorder_depth() const { return scaling_ ? scaling_->reorder_depth : kX264ReorderDepth; }

  void filter(AVFrame& frame) {
    frame.pts = time_of(frame);
    last_pts_ = frame.pts;
    const Geometry geometry{frame.width, frame.height, frame.format};
    if (geometry != geometry_) drain_and_close(filter_);
    geometry_ = geometry;
    if (!filter_) open_filter();
    filter_->push(&frame);
  }

  int64_t time_of(const AVFrame& frame) {
    const int64_t stamp = frame.best_effort_timestamp;
    if (stamp == AV_NOPTS_VALUE) return last_pts_ ? *last_pts_ + plan_.frame_ticks : 0;
    if (last_pts_) return std::max(stamp - decoder_delay_, *last_pts_ + 1);
    // Lacking a pts, the decoder stamps a frame with the dts of a packet that went in after it.
    if (frame.pts == AV_NOPTS_VALUE && first_dts_) decoder_delay_ = stamp - *first_dts_;
    return stamp - decoder_delay_;
  }

  void open_filter() {
    const std::string chain = fmt::format(
        "buffer=video_size={}x{}:pix_fmt={}:time_base=1/{},{}"
        "scale={}:{}:flags=bicubic:out_range=tv{},format=yuv420p",
        geometry_.width, geometry_.height, geometry_.pixel_format, plan_.clock.den,
        source_.field_order == AV_FIELD_PROGRESSIVE ? "" : "yadif=deint=interlaced,", width(),
        height(), is_rgb(geometry_.pixel_format) ? ":out_color_matrix=bt709" : "");
    filter_.emplace(AVMEDIA_TYPE_VIDEO, chain, [this](AVFrame& frame) { encode(frame); });
  }

  void encode(AVFrame& frame) {
    frame.pts = av_rescale_q(frame.pts, filter_->output_clock(), plan_.clock);
    if (!encoder_) {
      encoder_.emplace(
          "libx264", [this](AVCodecContext& context) { configure(context); },
          [this](Packet packet) { clock_.push(std::move(packet)); });
      if (!encoded_) encoded_ = encoder_->parameters();
      next_key_pts_ = frame.pts;
    }
    const bool key = scaling_ ? scaling_->is_key_frame(frame.pts) : frame.pts >= next_key_pts_;
    if (key) next_key_pts_ = frame.pts + to_ticks(kSegmentTarget, plan_.clock);
    frame.pict_type = key ? AV_PICTURE_TYPE_I : AV_PICTURE_TYPE_NONE;
    encoder_->push(&frame);
  }

  void configure(AVCodecContext& context) const {
    context.width = width();
    context.height = height();
    context.sample_aspect_ratio = av_guess_sample_aspect_ratio(nullptr, plan_.stream, nullptr);
    if (context.sample_aspect_ratio.num == 0) {
      context.sample_aspect_ratio = source_.sample_aspect_ratio;
    }
    context.pix_fmt = AV_PIX_FMT_YUV420P;
    context.color_range = AVCOL_RANGE_MPEG;
    context.colorspace = is_rgb(source_.format) ? AVCOL_SPC_BT709 : source_.color_space;
    context.color_primaries = source_.color_primaries;
    context.color_trc = source_.color_trc;
    context.time_base = plan_.clock;
    context.framerate = av_inv_q(av_mul_q(plan_.clock, {static_cast<int>(plan_.frame_ticks), 1}));
    context.thread_count = 0;  // One for each core.
    context.thread_type = FF_THREAD_SLICE;
    // Slice threads, a short look ahead and two B-frames keep few frames in memory, at little cost
    // in quality.
    const std::string options = fmt::format(
        "preset=veryfast,crf={},forced-idr=1,x264-params='keyint=infinite:scenecut=0:"
        "rc-lookahead=4:bframes={}{}{}'",
        scaling_ ? 23 : 20, reorder_depth() > 0 ? 2 : 0,
        reorder_depth() < kX264ReorderDepth ? ":b-pyramid=none" : "",
        scaling_ ? kSelfDescribing : "");
    check(av_set_options_string(context.priv_data, options.c_str(), "=", ","), "configure x264");
    if (!scaling_) return;
    context.rc_max_rate = scaling_->most_bits_per_second;
    context.rc_buffer_size = static_cast<int>(scaling_->most_bits_per_second / 2);
  }

  const TrackPlan& plan_;
  const AVCodecParameters& source_;
  std::optional<Scaling> scaling_;
  std::optional<int64_t> first_dts_;
  std::optional<int64_t> last_pts_;
  int64_t decoder_delay_ = 0;
  int64_t next_key_pts_ = 0;
  Geometry geometry_;
  CodecParameters encoded_;
  Decoder decoder_;
  std::optional<Filter> filter_;
  std::optional<Encoder> encoder_;
  DecodeClock clock_;
};

}  // namespace

std::unique_ptr<Converter> transcode_video(const TrackPlan& plan, SampleSink sink) {
  return std::make_unique<VideoTranscoder>(plan, std::nullopt, std::move(sink));
}

std::unique_ptr<Converter> scale_video(const TrackPlan& plan, Scaling scaling, SampleSink sink) {
  return std::make_unique<VideoTranscoder>(plan, std::move(scaling), std::move(sink));
}

}  // namespace nadcast
