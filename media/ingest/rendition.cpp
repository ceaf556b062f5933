#include "media/ingest/rendition.hpp"

#include <capnp/message.h>
#include <fmt/core.h>

#include <cmath>
#include <deque>

#include "media/ingest/container.hpp"
#include "media/ingest/mp4_muxer.hpp"
#include "media/timeline.hpp"

namespace nadcast {
namespace {

constexpr int kBufferSize = 64 << 10;

// 1 Mbit/s at 480 lines. It grows a little more slowly than the number of pixels.
double usual_bit_rate(double height) {
  return 1e6 * std::pow(height / 480, 1.75);
}

// A rendition is never to be larger than its original, unless that has a better codec.
int64_t most_bit_rate(wire::Track::Reader video, int height) {
  constexpr double kLeast = 50e3;
  double bits = 0;
  double time = 1e-6;
  for (const auto segment : video.getSegments()) {
    bits += 8.0 * segment.getSize();
    time += seconds(Micros(segment.getDurationUs()));
  }
  const double share = std::pow(static_cast<double>(height) / std::max(video.getHeight(), 1U), 1.5);
  const double allowance = video.getCodec().startsWith("avc") ? 1 : 2;
  return std::llround(
      std::max(std::min(usual_bit_rate(height), allowance * share * bits / time), kLeast));
}

// So that the original's segments also play in the place of the rendition's.
CodecParameters with_sets_of(const AVCodecParameters& original, const AVCodecParameters& own) {
  ByteBuffer sets(own.extradata, own.extradata + own.extradata_size);
  const bool is_h264 = original.codec_id == AV_CODEC_ID_H264;
  for (const ByteView set : parameter_sets_in(is_h264 ? extradata_of(original) : ByteView())) {
    sets.insert(sets.end(), {0, 0, 0, 1});
    std::ranges::copy(set, std::back_inserter(sets));
  }
  CodecParameters both(allocated(avcodec_parameters_alloc()));
  check(avcodec_parameters_copy(both.get(), &own), "describe the encoding");
  av_free(both->extradata);
  both->extradata = static_cast<uint8_t*>(av_mallocz(sets.size() + AV_INPUT_BUFFER_PADDING_SIZE));
  std::ranges::copy(sets, allocated(both->extradata));
  both->extradata_size = static_cast<int>(sets.size());
  return both;
}

struct FragmentHead {
  int64_t decode_time = 0;
  uint32_t samples = 0;

  static FragmentHead of(std::span<const uint8_t> fragment) {
    using namespace mp4;
    const size_t traf = find_box(fragment, find_box(fragment, 0, "moof") + kBoxHeaderSize, "traf");
    const size_t tfdt = find_box(fragment, traf + kBoxHeaderSize, "tfdt", 20);
    FragmentHead head{int64_t{word_at(fragment, tfdt + 12)} << 32 | word_at(fragment, tfdt + 16)};
    const size_t end = traf + word_at(fragment, traf);
    for (size_t at = tfdt; at < end; at += word_at(fragment, at)) {
      at = find_box(fragment.first(end), at, "trun", 16);
      head.samples += word_at(fragment, at + 12);
    }
    return head;
  }
};

class RenditionMaker {
 public:
  RenditionMaker(AVIOContext& level, wire::IngestBrief::Reader brief, Events& events)
      : level_(level),
        read_until_(brief.getOffset()),
        events_(events),
        video_(brief.getPresentation().getTracks()[0]),
        unread_(video_.getInit().begin(), video_.getInit().end()) {
    message_.setRoot(brief.getPresentation());
    for (auto track : presentation().getTracks()) {
      for (Micros end(track.getStartUs()); auto segment : track.getSegments()) {
        end += Micros(segment.getDurationUs());
        fragments_.push_back({segment, track.getKind() == wire::Track::Kind::VIDEO, end});
      }
    }
    std::ranges::sort(fragments_, {},
                      [](const Fragment& one) { return one.listed.asReader().getOffset(); });
  }

  void run(int height) {
    const Io picture = make_reader(kBufferSize, this, [](void* self, uint8_t* buffer, int size) {
      return static_cast<RenditionMaker*>(self)->read_picture({buffer, static_cast<size_t>(size)});
    });
    const Container input = open_container(picture.get(), probe_container(picture.get()));
    TrackPlan plan = plan_video(*input, input->streams[0]);
    plan.transcode = true;
    plan.clock = {1, static_cast<int>(video_.getTimescale())};
    const auto shift = static_cast<int64_t>(video_.getShiftTicks());
    mp4_ = {.id = video_.getId(),
            .plan = &plan,
            .shift = shift,
            .origin = to_ticks(start_, plan.clock)};

    for (Packet packet = make_packet(); av_read_frame(input.get(), packet.get()) >= 0;)
      decode(std::exchange(packet, make_packet()), height);
    if (failure_) std::rethrow_exception(failure_);
    if (!converter_) throw undecodable();
    converter_->finish();
    end_segment();
    if (written_ < fragments_.size()) throw undecodable();
    send_run();
    describe();
  }

 private:
  struct Fragment {
    wire::Segment::Builder listed;
    bool is_video = false;
    Micros end{};
    ByteBuffer bytes;   // Of the rendition, once they are there.
    FragmentHead head;  // Of the original's picture.
  };

  wire::Presentation::Builder presentation() { return message_.getRoot<wire::Presentation>(); }

  MediaError undecodable() const {
    return MediaError(
        fmt::format("the picture cannot be decoded after {:.1f} s", seconds(start_ + reached_)));
  }

  // Gives the demuxer the picture's fragments, and keeps the others.
  int read_picture(std::span<uint8_t> room) try {
    while (taken_ == unread_.size()) {
      if (read_ == fragments_.size()) return AVERROR_EOF;
      Fragment& fragment = fragments_[read_++];
      fragment.bytes = read_fragment(fragment.listed);
      if (!fragment.is_video) continue;
      fragment.head = FragmentHead::of(fragment.bytes);
      undecoded_.push_back(&fragment);
      unwritten_.push_back(&fragment);
      unread_ = std::exchange(fragment.bytes, {});
      taken_ = 0;
    }
    const size_t count = std::min(room.size(), unread_.size() - taken_);
    std::copy_n(&unread_[std::exchange(taken_, taken_ + count)], count, room.begin());
    return static_cast<int>(count);
  } catch (...) {
    failure_ = std::current_exception();
    return AVERROR_EOF;
  }

  ByteBuffer read_fragment(wire::Segment::Reader listed) {
    ByteBuffer bytes(listed.getSize());
    if (std::exchange(read_until_, read_until_ + bytes.size()) != listed.getOffset() ||
        avio_read(&level_, bytes.data(), static_cast<int>(bytes.size())) != std::ssize(bytes))
      throw MediaError("the title's bytes are not those that its manifest lists");
    return bytes;
  }

  Scaling scaling_to(int height, const AVPacket& first) {
    const double half_width = 0.5 * height * video_.getWidth() / video_.getHeight();
    const int64_t delay = std::max<int64_t>(first.pts - first.dts, 0);
    return {.width = 2 * static_cast<int>(std::max(std::lround(half_width), 1L)),
            .height = height,
            .most_bits_per_second = most_bit_rate(video_, height),
            // Frames are decoded when the original's are, so that times run on across a switch.
            .reorder_depth = static_cast<size_t>(delay / mp4_.plan->frame_ticks),
            .is_key_frame = [this](int64_t pts) { return passes_key_time(pts); }};
  }

  void decode(Packet packet, int height) {
    if (undecoded_.empty()) throw undecodable();
    const Fragment& fragment = *undecoded_.front();
    av_packet_rescale_ts(packet.get(), mp4_.plan->stream->time_base, mp4_.plan->clock);
    // Whatever the demuxer has made of the edit list.
    if (!offset_) offset_ = fragment.head.decode_time - mp4_.shift - mp4_.origin - packet->dts;
    packet->pts += *offset_;
    packet->dts += *offset_;
    packet->flags &= ~AV_PKT_FLAG_DISCARD;
    if (decoded_ == 0 && !fragment.listed.asReader().getContinues())
      key_times_.push_back(packet->pts);
    // In an open GOP, frames that follow the key frame are shown before it.
    if (!key_times_.empty()) key_times_.back() = std::min(key_times_.back(), packet->pts);
    if (++decoded_ >= fragment.head.samples) {
      decoded_ = 0;
      undecoded_.pop_front();
    }
    if (!converter_)
      converter_ = scale_video(*mp4_.plan, scaling_to(height, *packet),
                               [this](Sample sample) { on_sample(std::move(sample)); });
    converter_->push(std::move(packet));
  }

  bool passes_key_time(int64_t pts) {
    const bool passes = !key_times_.empty() && pts >= key_times_.front();
    if (passes) key_times_.pop_front();
    return passes;
  }

  void on_sample(Sample sample) {
    if (is_key(*sample.packet)) end_segment();
    samples_.push_back(std::move(sample));
  }

  // Each part gets as many frames as the original's, as far as there are any.
  void end_segment() {
    if (samples_.empty()) return;
    if (!muxer_) {
      codec_ = with_sets_of(*mp4_.plan->stream->codecpar, converter_->codec());
      mp4_.codec = codec_.get();
      mp4_.first_packet = clone(*samples_.front().packet);
      muxer_.emplace(mp4_);
    }
    size_t parts = 1;
    while (parts < unwritten_.size() && unwritten_[parts]->listed.getContinues()) ++parts;
    if (unwritten_.empty() || samples_.size() < parts) throw undecodable();
    for (auto next = samples_.begin(); parts-- > 0; unwritten_.pop_front()) {
      Fragment& fragment = *unwritten_.front();
      const auto most = samples_.end() - next - static_cast<ptrdiff_t>(parts);
      const auto end =
          next + (parts == 0 ? most : std::min<ptrdiff_t>(fragment.head.samples, most));
      muxer_->write_fragment({std::move_iterator(next), std::move_iterator(end)}, fragment.bytes);
      next = end;
    }
    samples_.clear();
    write_those_ready();
  }

  // In the original's order, in runs that each begin with the picture.
  void write_those_ready() {
    for (; written_ < read_ && !fragments_[written_].bytes.empty(); ++written_) {
      Fragment& fragment = fragments_[written_];
      if (fragment.is_video || reached_ - sent_until_ > kLongestSegment) send_run();
      fragment.listed.setOffset(sent_bytes_ + run_.size());
      fragment.listed.setSize(static_cast<uint32_t>(fragment.bytes.size()));
      mp4::append(run_, std::exchange(fragment.bytes, {}));
      reached_ = std::max(reached_, fragment.end - start_);
    }
  }

  void send_run() {
    events_.set_progress(static_cast<float>(written_) / static_cast<float>(fragments_.size()));
    events_.run(run_, std::exchange(sent_until_, reached_), reached_);
    sent_bytes_ += std::exchange(run_, {}).size();
  }

  void describe() {
    wire::Track::Builder video = presentation().getTracks()[0];
    describe_coding(mp4_, video);
    events_.finished([&](wire::Presentation::Builder finished) {
      finished.setDurationUs(presentation().getDurationUs());
      finished.setTracks(presentation().getTracks());
      // A manifest must have one, though only the original is served as an MP4.
      finished.setMp4Header(video.asReader().getInit());
    });
  }

  AVIOContext& level_;
  uint64_t read_until_;
  Events& events_;
  wire::Track::Reader video_;
  Micros start_{video_.getStartUs()};
  capnp::MallocMessageBuilder message_;  // The original's presentation, which becomes ours.
  std::vector<Fragment> fragments_;      // In the order of level 1.
  size_t read_ = 0;
  size_t written_ = 0;
  std::exception_ptr failure_;

  ByteBuffer unread_;  // By the demuxer, from `taken_` on.
  size_t taken_ = 0;
  std::deque<Fragment*> undecoded_;
  uint32_t decoded_ = 0;  // Of the first of those.
  std::optional<int64_t> offset_;
  std::deque<int64_t> key_times_;

  std::unique_ptr<Converter> converter_;
  std::vector<Sample> samples_;
  std::deque<Fragment*> unwritten_;
  CodecParameters codec_;
  Mp4Track mp4_;
  std::optional<Mp4Muxer> muxer_;

  ByteBuffer run_;
  uint64_t sent_bytes_ = 0;
  Micros sent_until_{};
  Micros reached_{};
};

}  // namespace

void make_rendition(AVIOContext& level, wire::IngestBrief::Reader brief, int height,
                    Events& events) {
  RenditionMaker(level, brief, events).run(height);
}

}  // namespace nadcast
