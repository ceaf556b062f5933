#include "media/ingest/survey.hpp"

#include "media/ingest/transcoding.hpp"
#include "media/timeline.hpp"

namespace nadcast {
namespace {

using namespace std::chrono_literals;

constexpr size_t kMostHeldBytes = 16 << 20;
constexpr size_t kMostHeldBytesOfOneGop = 64 << 20;
constexpr size_t kPacketOverheadBytes = 256;
constexpr size_t kMostHeaders = 16;
constexpr int64_t kFramesPerSoundSample = 32;

// Chromium's HLS player hangs where pictures last long, and cannot seek far from a key frame.
constexpr Micros kLongestStill = 5s;
constexpr Micros kLongestUsualPicture = 2s;
constexpr Micros kSlowPicture = 200ms;

// Gives nothing if there is no decoder: the plan will say so.
void decode(const AVPacket& packet, AVStream& stream, const FrameSink& sink) try {
  Decoder decoder({.stream = &stream, .clock = stream.time_base}, sink);
  const Packet shown = clone(packet);
  shown->flags &= AV_PKT_FLAG_KEY;
  decoder.push(shown.get());
  decoder.push(nullptr);
} catch (const MediaError&) {
  return;
}

Micros longest_step(std::span<const Micros> times, Micros ignored_from) {
  Micros longest{};
  for (size_t i = 1; i < times.size(); ++i) {
    const Micros step = times[i] - times[i - 1];
    if (step < ignored_from) longest = std::max(longest, step);
  }
  return longest;
}

std::optional<Micros> time_of(const AVPacket& packet, const AVStream& stream) {
  const int64_t stamp = packet.pts != AV_NOPTS_VALUE ? packet.pts : packet.dts;
  if (stamp == AV_NOPTS_VALUE) return std::nullopt;
  return std::clamp<Micros>(to_micros(stamp, stream.time_base), -1'000'000h, 1'000'000h);
}

class StreamSurveyor {
 public:
  explicit StreamSurveyor(AVStream& stream) : stream_(stream), codec_(*stream.codecpar) {}

  void see(const AVPacket& packet) {
    if (is_video(codec_)) see_picture(packet);
    if (is_audio(codec_)) see_sound(packet);
    if (!first_) first_ = time_of(packet, stream_);
    if (findings_.first_byte < 0) findings_.first_byte = packet.pos;
    findings_.last_byte = std::max(findings_.last_byte, packet.pos);
    ++findings_.frames;
  }

  bool is_in_first_gop() const {
    return codec_.codec_id == AV_CODEC_ID_H264 && key_times_.size() < 2;
  }

  // `length` is how much of the input was read.
  Findings conclude(const Input& input, Micros length) {
    // libavformat gives sound that it has not met the start of the others, unless there is an
    // index. Nor does it then know how long a frame of AAC is.
    const Micros start(input.file().start_time != AV_NOPTS_VALUE ? input.file().start_time : 0);
    const bool is_behind =
        is_audio(codec_) && !input.is("mov") && (first_ ? *first_ > start + 1s : length > 5s);
    const bool is_misdated = stream_.start_time == AV_NOPTS_VALUE ||
                             to_micros(stream_.start_time, stream_.time_base) <= start;
    const bool is_aac = codec_.codec_id == AV_CODEC_ID_AAC;
    const bool is_unmet = is_behind && (is_misdated || (is_aac && codec_.frame_size == 0));
    findings_.starts_late =
        is_video(codec_) ? codec_.width == 0 : !has_stated_sound() || (is_unmet && is_aac);
    if (findings_.starts_late || is_unmet) stream_.start_time = AV_NOPTS_VALUE;
    if (is_video(codec_)) conclude_shapes();
    if (is_video(codec_)) conclude_pace(input, length);
    if (is_audio(codec_)) conclude_sound();
    return findings_;
  }

 private:
  struct Header {
    Packet key_frame;
    int64_t frames = 0;
  };

  bool has_stated_sound() const {
    return codec_.sample_rate > 0 && codec_.ch_layout.nb_channels > 0;
  }

  void see_picture(const AVPacket& packet) {
    if (const auto time = time_of(packet, stream_)) {
      times_.push_back(*time);
      if (is_key(packet)) key_times_.push_back(*time);
    }
    if (is_key(packet) && (packet.flags & AV_PKT_FLAG_CORRUPT) == 0) {
      findings_.has_open_gop |= opens_gop(packet, codec_);
      const ByteView bytes = picture_header(packet, codec_);
      const ByteBuffer header(bytes.begin(), bytes.end());
      if ((!header.empty() || current_ == nullptr) && headers_.size() < kMostHeaders)
        current_ = &headers_[header];
      if (!current_->key_frame) current_->key_frame = clone(packet);
    }
    if (current_ != nullptr) ++current_->frames;
  }

  // The codecs of broadcasts state their channels in each frame.
  void see_sound(const AVPacket& packet) {
    constexpr std::array kChangeable{AV_CODEC_ID_AAC,  AV_CODEC_ID_AAC_LATM, AV_CODEC_ID_AC3,
                                     AV_CODEC_ID_EAC3, AV_CODEC_ID_MP2,      AV_CODEC_ID_MP3};
    const bool is_aac = codec_.codec_id == AV_CODEC_ID_AAC;
    const auto announced = is_aac ? AacFormat::announced_by(packet) : std::nullopt;
    if (!findings_.aac) findings_.aac = announced;
    const bool may_change =
        is_aac ? announced.has_value() : std::ranges::count(kChangeable, codec_.codec_id) > 0;
    if (findings_.frames % kFramesPerSoundSample != 0 || (!may_change && has_stated_sound()))
      return;
    decode(packet, stream_, [&](AVFrame& frame) {
      const std::pair format(frame.ch_layout.nb_channels, frame.sample_rate);
      // One odd frame is damage, unless the track would be described by it.
      sounds_[format] += sounds_.empty() ? 2 : 1;
    });
  }

  void conclude_shapes() {
    // libavformat stops looking before a picture that starts late.
    if (codec_.format < 0 && current_ != nullptr)
      decode(*current_->key_frame, stream_, [&](AVFrame& frame) { codec_.format = frame.format; });
    if (headers_.size() < 2 && !findings_.starts_late) return;
    std::multimap<int64_t, Shape, std::greater<>> shapes;
    for (const auto& [bytes, header] : headers_) {
      if (const auto shape = shape_in(*header.key_frame, stream_))
        shapes.emplace(header.frames, *shape);
    }
    for (const auto& [frames, shape] : shapes) findings_.shapes.push_back(shape);
    if (!findings_.starts_late || shapes.empty()) return;
    codec_.width = findings_.shapes.front().width;
    codec_.height = findings_.shapes.front().height;
  }

  void conclude_pace(const Input& input, Micros length) {
    // An MP4's index has every frame.
    const int indexed = input.is("mov") ? avformat_index_get_entries_count(&stream_) : 0;
    Micros longest_indexed{};
    for (int i = 1; i < indexed; ++i) {
      const int64_t before = avformat_index_get_entry(&stream_, i - 1)->timestamp;
      const int64_t step = av_sat_sub64(avformat_index_get_entry(&stream_, i)->timestamp, before);
      longest_indexed = std::max(longest_indexed, to_micros(step, stream_.time_base));
    }
    if (times_.empty()) return;
    std::ranges::sort(times_);
    key_times_.push_back(times_.back());
    std::ranges::sort(key_times_);
    const bool may_break = (input.file().iformat->flags & AVFMT_TS_DISCONT) != 0;
    const Micros usual =
        times_.size() == 1 ? (findings_.frames == 1 ? length : 0us) : median_step();
    findings_.is_slide_show =
        std::max(longest_indexed, longest_step(times_, may_break ? 10s : Micros::max())) >
            kLongestStill ||
        usual > kLongestUsualPicture ||
        (usual >= kSlowPicture && longest_step(key_times_, Micros::max()) > kLongestSegment &&
         std::cmp_equal(times_.size(), findings_.frames));
  }

  Micros median_step() const {
    std::vector<Micros> steps(times_.size() - 1);
    for (size_t i = 0; i < steps.size(); ++i) steps[i] = times_[i + 1] - times_[i];
    std::ranges::nth_element(steps, steps.begin() + std::ssize(steps) / 2);
    return steps[steps.size() / 2];
  }

  void conclude_sound() {
    int64_t samples = 0;
    for (const auto& [format, count] : sounds_) samples += count;
    for (const auto& [format, count] : sounds_) {
      if (count < 2) continue;
      if (!has_stated_sound()) {
        av_channel_layout_default(&codec_.ch_layout, format.first);
        codec_.sample_rate = format.second;
      }
      findings_.changes_sound |=
          format != std::pair(codec_.ch_layout.nb_channels, codec_.sample_rate);
      if (10 * count >= samples) findings_.most_channels = format.first;
    }
  }

  AVStream& stream_;
  AVCodecParameters& codec_;
  Findings findings_;
  std::optional<Micros> first_;
  std::vector<Micros> times_;
  std::vector<Micros> key_times_;
  std::map<ByteBuffer, Header> headers_;
  Header* current_ = nullptr;
  std::map<std::pair<int /* channels */, int /* rate */>, int64_t> sounds_;
};

class Surveyor {
 public:
  explicit Surveyor(Input& input) : input_(input) {}

  // Null at the end.
  Packet next() {
    Packet packet = input_.read();
    while (streams_.size() < input_.streams().size())
      streams_.emplace_back(*input_.streams()[streams_.size()]);
    is_complete_ = !packet;
    if (!packet) return packet;
    streams_[packet->stream_index].see(*packet);
    const AVStream& stream = *input_.streams()[packet->stream_index];
    const std::optional<Micros> time = time_of(*packet, stream);
    if (time && (is_video(*stream.codecpar) || is_audio(*stream.codecpar))) {
      // Each stream by itself, as programmes have clocks of their own.
      const Micros start = starts_.try_emplace(stream.index, *time).first->second;
      length_ = std::max(length_, *time - start);
    }
    return packet;
  }

  Micros length() const { return length_; }

  // Only its second key frame tells whether a picture has open GOPs.
  size_t most_bytes() const {
    return std::ranges::any_of(streams_, &StreamSurveyor::is_in_first_gop) ? kMostHeldBytesOfOneGop
                                                                           : kMostHeldBytes;
  }

  Survey conclude() {
    Survey survey{.is_complete = is_complete_};
    for (StreamSurveyor& stream : streams_)
      survey.streams.push_back(stream.conclude(input_, length_));
    return survey;
  }

 private:
  Input& input_;
  std::deque<StreamSurveyor> streams_;
  std::map<int, Micros> starts_;
  Micros length_{};
  bool is_complete_ = false;
};

}  // namespace

Survey survey_start(Input& input, Micros length) {
  Surveyor surveyor(input);
  std::deque<Packet> held;
  for (size_t bytes = 0; bytes < surveyor.most_bytes() && surveyor.length() < length;) {
    Packet packet = surveyor.next();
    if (!packet) break;
    bytes += held.emplace_back(std::move(packet))->size + kPacketOverheadBytes;
  }
  input.put_back(std::move(held));
  return surveyor.conclude();
}

Survey survey_whole(Input& input) {
  Surveyor surveyor(input);
  while (surveyor.next()) {
  }
  return surveyor.conclude();
}

std::optional<Shape> shape_in(const AVPacket& packet, AVStream& stream) {
  std::optional<Shape> shape;
  decode(packet, stream, [&](AVFrame& frame) { shape = Shape::of(frame, stream); });
  return shape;
}

}  // namespace nadcast
