// Transcodes video to 8-bit 4:2:0 H.264. Every frame is kept, at its own time, and one that
// lasts long is repeated.
#include <fmt/core.h>

#include <array>
#include <optional>
#include <set>

#include "media/ingest/converter.hpp"
#include "media/ingest/decode_clock.hpp"
#include "media/ingest/segmenter.hpp"
#include "media/ingest/transcoding.hpp"

namespace nadcast {
namespace {

using namespace std::chrono_literals;

// A picture that lasts longer than the first is shown again as often as the second.
constexpr Micros kLongestPicture = 2s;
constexpr Micros kRepeatPeriod = 500ms;

// x264's B-frames, arranged as a pyramid.
constexpr size_t kX264ReorderDepth = 2;

// Each key frame carries the parameter sets, under an id that leaves the original's alone. So a
// rendition's segment also plays in the place of a larger one's.
constexpr const char* kSelfDescribing = ":repeat-headers=1:sps-id=7";

// 4:2:0 needs even sizes.
int even(int size) {
  return size + size % 2;
}

// The commonest that the source has, or that scaled.
Shape shape_for(const TrackPlan& plan, const std::optional<Scaling>& scaling) {
  const Shape source = plan.found.shapes.empty() ? Shape::of(*plan.stream) : plan.found.shapes[0];
  return {even(scaling ? scaling->width : source.width),
          even(scaling ? scaling->height : source.height), source.pixel};
}

// The frames of a slide show follow each other more closely than its slides.
TrackPlan with_usual_pace(TrackPlan plan) {
  if (plan.found.is_slide_show)
    plan.frame_ticks = std::min(plan.frame_ticks, to_ticks(kRepeatPeriod, plan.clock));
  return plan;
}

class VideoTranscoder final : public Converter {
 public:
  VideoTranscoder(const TrackPlan& plan, std::optional<Scaling> scaling, SampleSink sink)
      : plan_(with_usual_pace(plan)),
        scaling_(std::move(scaling)),
        shape_(shape_for(plan, scaling_)),
        decoder_(plan, [this](AVFrame& frame) { filter(frame); }),
        clock_(plan_, reorder_depth(), std::move(sink)) {}

  void push(Packet packet) override {
    if (!first_dts_ && packet->dts != AV_NOPTS_VALUE) first_dts_ = packet->dts;
    if (plan_.found.is_slide_show && packet->pts != AV_NOPTS_VALUE) expect_slide(*packet);
    decoder_.push(packet.get());
  }

  void fill_until(Micros time) override {
    const int64_t until = std::min(to_ticks(time, plan_.clock),
                                   coming_slides_.empty() ? INT64_MAX : *coming_slides_.begin());
    if (last_pts_ && until - *last_pts_ < to_ticks(kLongestPicture, plan_.clock)) return;
    drain_and_close(filter_);
    repeat_before(until);
  }

  // The decoder is left alone: draining it would lose the frames that later ones refer to.
  void pause() override {
    drain_and_close(filter_);
    drain_and_close(encoder_);
    clock_.flush();
  }

  void finish() override {
    decoder_.push(nullptr);
    drain_and_close(filter_);
    if (plan_.found.is_slide_show) repeat_before(to_ticks(end_, plan_.clock));
    pause();
  }

  void last_until(Micros end) override { clock_.hold_last_until(end_ = end); }

  const AVCodecParameters& codec() const override { return *encoded_; }

 private:
  // All that the filter depends on.
  using Source = std::array<int, 8>;

  size_t reorder_depth() const { return scaling_ ? scaling_->reorder_depth : kX264ReorderDepth; }

  // The decoder would hold the first until more come, and there may be no more.
  void expect_slide(const AVPacket& packet) {
    coming_slides_.insert(packet.pts);
    if (last_pts_ || !is_key(packet)) return;
    Decoder at_once(plan_, [this](AVFrame& frame) { filter(frame); });
    at_once.push(&packet);
    at_once.push(nullptr);
    shown_early_ = packet.pts;
  }

  void filter(AVFrame& frame) {
    if (frame.pts == shown_early_) return;
    frame.pts = time_of(frame);
    last_pts_ = frame.pts;
    coming_slides_.erase(coming_slides_.begin(), coming_slides_.upper_bound(frame.pts));
    if (!colours_) colours_ = Colours::of(frame).for_video();
    const Shape shape = Shape::of(frame, *plan_.stream);
    const Colours colours = Colours::of(frame);
    const Source source{frame.width,     frame.height,      frame.format,     shape.pixel.num,
                        shape.pixel.den, colours.primaries, colours.transfer, colours.matrix};
    if (std::exchange(source_, source) != source) drain_and_close(filter_);
    if (!filter_) open_filter(frame);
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

  void open_filter(const AVFrame& frame) {
    const bool is_progressive = plan_.stream->codecpar->field_order == AV_FIELD_PROGRESSIVE;
    const std::string chain = fmt::format("buffer=video_size={}x{}:pix_fmt={}:time_base=1/{},{}{}",
                                          frame.width, frame.height, frame.format, plan_.clock.den,
                                          is_progressive ? "" : "yadif=deint=interlaced,",
                                          conversion(frame, *plan_.stream, shape_, *colours_));
    filter_.emplace(AVMEDIA_TYPE_VIDEO, chain, [this](AVFrame& converted) { show(converted); });
  }

  void show(AVFrame& frame) {
    frame.pts = av_rescale_q(frame.pts, filter_->output_clock(), plan_.clock);
    if (shown_) frame.pts = std::max(frame.pts, shown_->pts + 1);
    // A rendition has the frames of its original, and no others.
    if (shown_ && !scaling_ &&
        (plan_.found.is_slide_show ||
         frame.pts - shown_->pts > to_ticks(kLongestPicture, plan_.clock)))
      repeat_before(frame.pts);
    for (const auto type :
         {AV_FRAME_DATA_MASTERING_DISPLAY_METADATA, AV_FRAME_DATA_CONTENT_LIGHT_LEVEL})
      av_frame_remove_side_data(&frame, type);
    shown_.reset(allocated(av_frame_clone(&frame)));
    av_frame_remove_side_data(shown_.get(), AV_FRAME_DATA_A53_CC);
    encode(frame);
  }

  void repeat_before(int64_t pts) {
    const int64_t period = to_ticks(kRepeatPeriod, plan_.clock);
    if (!shown_ || pts - shown_->pts > to_ticks(kLongestGap, plan_.clock)) return;
    while (pts - shown_->pts > period + period / 2) {
      shown_->pts += period;
      encode(*shown_);
    }
  }

  void encode(AVFrame& frame) {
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
    context.width = shape_.width;
    context.height = shape_.height;
    context.sample_aspect_ratio = shape_.pixel;
    context.pix_fmt = AV_PIX_FMT_YUV420P;
    context.color_range = colours_->range;
    context.colorspace = colours_->matrix;
    context.color_primaries = colours_->primaries;
    context.color_trc = colours_->transfer;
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

  const TrackPlan plan_;
  std::optional<Scaling> scaling_;
  Shape shape_;
  std::optional<Colours> colours_;
  std::optional<int64_t> first_dts_;
  std::optional<int64_t> last_pts_;
  int64_t decoder_delay_ = 0;
  int64_t next_key_pts_ = 0;
  std::set<int64_t> coming_slides_;  // The times of those that are in the decoder.
  std::optional<int64_t> shown_early_;
  Frame shown_;
  Micros end_{};
  Source source_{};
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
