// Copies video frames bit for bit, supplying the timestamps that the container left out.
#include <fmt/core.h>

#include <optional>

#include "media/ingest/converter.hpp"
#include "media/ingest/decode_clock.hpp"
#include "media/ingest/picture_order.hpp"

namespace nadcast {
namespace {

class VideoCopier final : public Converter {
 public:
  VideoCopier(const TrackPlan& plan, const Events& events, SampleSink sink)
      : plan_(plan),
        events_(events),
        clock_(plan, plan.stream->codecpar->video_delay, std::move(sink)) {}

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
    packet = with_new_parameter_sets(std::move(packet));
    if (is_key(*packet)) warn_of_surprises(*packet);
    if (packet->dts == AV_NOPTS_VALUE) packet->dts = *next_dts_;
    next_dts_ = packet->dts + (packet->duration > 0 ? packet->duration : plan_.frame_ticks);

    if (picture_order_ || packet->pts == AV_NOPTS_VALUE) packet->pts = packet->dts + delay_;
    if (picture_order_) {
      picture_order_->push(std::move(packet));
    } else {
      clock_.push(std::move(packet));
    }
  }

  // FLV and MP4 may give H.264 a new configuration, for which the title's header has no place. From
  // then on each key frame carries it.
  Packet with_new_parameter_sets(Packet packet) {
    const ByteView configuration = new_extradata_in(*packet);
    if (codec().codec_id == AV_CODEC_ID_H264 && !configuration.empty() &&
        (!new_sets_.empty() || !std::ranges::equal(configuration, extradata_of(codec())))) {
      new_sets_.clear();
      for (const ByteView set : parameter_sets_in(configuration)) {
        mp4::put(new_sets_, static_cast<uint32_t>(set.size()));
        std::ranges::copy(set, std::back_inserter(new_sets_));
      }
    }
    if (new_sets_.empty() || !is_key(*packet)) return packet;
    Packet longer = make_packet();
    check(av_new_packet(longer.get(), packet->size + static_cast<int>(new_sets_.size())),
          "copy a frame");
    check(av_packet_copy_props(longer.get(), packet.get()), "copy a frame");
    std::ranges::copy(bytes_of(*packet), std::ranges::copy(new_sets_, longer->data).out);
    return longer;
  }

  // Of what lay beyond the survey.
  void warn_of_surprises(const AVPacket& key) {
    const bool is_known = plan_.found.has_open_gop && !plan_.is_live;
    if (!is_known && opens_gop(key, codec()) && !std::exchange(has_told_of_open_gop_, true))
      events_.note(
          "video has open GOPs, in which Chromium may fail to seek: --transcode closes them");

    const ByteView header = picture_header(key, codec());
    if (has_told_of_shape_ || header.empty() || std::ranges::equal(header, header_)) return;
    header_.assign(header.begin(), header.end());
    const std::optional<Shape> shape = shape_in(key, *plan_.stream);
    has_told_of_shape_ = shape && !shape->has_pixels_like(Shape::of(*plan_.stream));
    if (has_told_of_shape_) {
      events_.note(fmt::format(
          "video changes its aspect ratio at {:.0f} s, and browsers will show it stretched: "
          "--transcode keeps its shape",
          seconds(to_micros(*next_dts_, plan_.clock))));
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
  const Events& events_;
  ByteBuffer new_sets_;
  ByteBuffer header_;  // Of the last key frame that had one.
  bool has_told_of_open_gop_ = false;
  bool has_told_of_shape_ = false;
  std::vector<Packet> hidden_run_;
  std::optional<int64_t> next_dts_;
  int64_t delay_ = 0;  // From decoding the first frame to showing it.
  std::optional<PictureOrder> picture_order_;
  DecodeClock clock_;
};

}  // namespace

std::unique_ptr<Converter> copy_video(const TrackPlan& plan, const Events& events,
                                      SampleSink sink) {
  return std::make_unique<VideoCopier>(plan, events, std::move(sink));
}

}  // namespace nadcast
