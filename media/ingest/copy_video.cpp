// Copies video frames bit for bit, supplying the timestamps that the container left out.
#include <optional>

#include "media/ingest/converter.hpp"
#include "media/ingest/decode_clock.hpp"
#include "media/ingest/picture_order.hpp"

namespace nadcast {
namespace {

class VideoCopier final : public Converter {
 public:
  VideoCopier(const TrackPlan& plan, SampleSink sink)
      : plan_(plan), clock_(plan, plan.stream->codecpar->video_delay, std::move(sink)) {}

  void push(Packet packet) override {
    // An edit list hides this frame, which is needed only if a visible one follows.
    const bool hidden = (packet->flags & AV_PKT_FLAG_DISCARD) != 0;
    hidden_run_.push_back(std::move(packet));
    if (hidden && hidden_run_.size() <= kMaxReorderDepth) return;
    for (Packet& needed : hidden_run_) copy(std::move(needed));
    hidden_run_.clear();
  }

  void pause() override {
    if (picture_order_) picture_order_->flush();
    clock_.flush();
  }

  void last_until(Micros end) override { clock_.hold_last_until(end); }

  const AVCodecParameters& codec() const override { return *plan_.stream->codecpar; }

 private:
  void copy(Packet packet) {
    if (!next_dts_) {
      // Nothing before the first key frame can be decoded.
      if (!is_key(*packet)) return;
      start_with(*packet);
    }
    if (packet->dts == AV_NOPTS_VALUE) packet->dts = *next_dts_;
    next_dts_ = packet->dts + (packet->duration > 0 ? packet->duration : plan_.frame_ticks);

    if (picture_order_ || packet->pts == AV_NOPTS_VALUE) packet->pts = packet->dts + delay_;
    if (picture_order_) {
      picture_order_->push(std::move(packet));
    } else {
      clock_.push(std::move(packet));
    }
  }

  void start_with(const AVPacket& first) {
    const bool has_pts = first.pts != AV_NOPTS_VALUE;
    next_dts_ = has_pts ? first.pts : 0;
    if (has_pts && first.dts != AV_NOPTS_VALUE) delay_ = first.pts - first.dts;
    // libavformat gives no time at all to a Matroska frame that comes before zero.
    if (!has_pts && first.dts == AV_NOPTS_VALUE) {
      delay_ = codec().video_delay * plan_.frame_ticks;
      next_dts_ = -delay_;
    }
    if (codec().codec_id == AV_CODEC_ID_H264 && (!has_pts || plan_.sparse_timestamps)) {
      picture_order_.emplace(codec(), [this](Packet packet) { clock_.push(std::move(packet)); });
    }
  }

  const TrackPlan& plan_;
  std::vector<Packet> hidden_run_;
  std::optional<int64_t> next_dts_;
  int64_t delay_ = 0;  // From decoding the first frame to showing it.
  std::optional<PictureOrder> picture_order_;
  DecodeClock clock_;
};

}  // namespace

std::unique_ptr<Converter> copy_video(const TrackPlan& plan, SampleSink sink) {
  return std::make_unique<VideoCopier>(plan, std::move(sink));
}

}  // namespace nadcast
