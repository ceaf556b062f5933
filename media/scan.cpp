#include "media/scan.hpp"

#include <fmt/format.h>

#include <array>
#include <charconv>
#include <cmath>

#include "config/duration.hpp"

namespace nadcast {
namespace {

using namespace std::chrono_literals;
using namespace mp4;

constexpr Micros kShortestSegment = 1s;
constexpr uint32_t kMostKeysInSegment = 64;
constexpr uint32_t kLongestStride = 1 << 16;
constexpr uint32_t kMostFrames = 256;
// A fragment's boxes, and then each frame's entry in them.
constexpr double kHeadBytes = 96;
constexpr double kBytesPerEntry = 16;

ByteBuffer track_run(std::span<const ShownFrame> frames, Micros end, uint32_t timescale,
                     uint32_t data_offset) {
  constexpr uint32_t kHasOffsetDurationsSizesFlagsAndDelays = 0xf01;
  constexpr uint32_t kDependsOnNone = 0x0200'0000;
  constexpr uint32_t kDependsOnOthers = 0x0101'0000;
  ByteBuffer body = fields(kVersion1 | kHasOffsetDurationsSizesFlagsAndDelays,
                           static_cast<uint32_t>(frames.size()), data_offset);
  for (size_t i = 0; i < frames.size(); ++i) {
    const uint64_t decoded = ticks_in(frames[i].decoded, timescale);
    const Micros next = i + 1 < frames.size() ? frames[i + 1].decoded : end;
    put(body, static_cast<uint32_t>(ticks_in(next, timescale) - decoded));
    put(body, frames[i].size);
    put(body, frames[i].is_key ? kDependsOnNone : kDependsOnOthers);
    put(body, static_cast<uint32_t>(ticks_in(frames[i].shown, timescale) - decoded));
  }
  return box("trun", body);
}

ByteBuffer moof(wire::Track::Reader track, uint32_t sequence, std::span<const ShownFrame> frames,
                Micros end, uint32_t data_offset) {
  constexpr uint32_t kBaseIsMoof = 0x2'0000;
  const uint64_t time =
      ticks_in(frames.front().decoded, track.getTimescale()) + track.getShiftTicks();
  ByteBuffer fragment = box("tfhd", fields(kBaseIsMoof, track.getId()));
  append(fragment, box("tfdt", fields(kVersion1, time)));
  append(fragment, track_run(frames, end, track.getTimescale(), data_offset));
  ByteBuffer body = box("mfhd", fields(uint32_t{0}, sequence));
  append(body, box("traf", fragment));
  return box("moof", body);
}

}  // namespace

std::string ScanSegment::name() const {
  return fmt::format("{}-{}-{}-{}.m4s", first_key, keys, gait.stride, gait.frames);
}

std::optional<ScanSegment> ScanSegment::parse(std::string_view name) {
  std::array<uint32_t, 4> numbers{};
  const char* next = name.begin();
  for (uint32_t& number : numbers) {
    next = std::from_chars(next, name.end(), number).ptr;
    if (next != name.end()) ++next;
  }
  const ScanSegment segment{numbers[0], numbers[1], {numbers[2], numbers[3]}};
  const auto is_within = [](uint32_t value, uint32_t most) { return value >= 1 && value <= most; };
  const bool sound = segment.name() == name && is_within(segment.keys, kMostKeysInSegment) &&
                     is_within(segment.gait.stride, kLongestStride) &&
                     is_within(segment.gait.frames, kMostFrames / std::max(segment.keys, 1U)) &&
                     segment.first_key % segment.gait.stride == 0;
  return sound ? std::optional(segment) : std::nullopt;
}

ScanGait Scan::usual_gait() const {
  const double keys_per_second = std::abs(speed_) / seconds(mean_key_distance());
  const double too_many = keys_per_second / kScanFramesPerSecond;
  const auto within = [](double value, uint32_t most) {
    return static_cast<uint32_t>(std::clamp<double>(value, 1, most));
  };
  return {within(std::exp2(std::round(std::log2(too_many))), kLongestStride),
          speed_ < 0 ? 1 : within(std::round(1 / too_many), kMostFrames)};
}

std::vector<uint32_t> Scan::keys(ScanGait gait) const {
  uint64_t first =
      (uint64_t{manifest_.getFirstKeyFrame()} + gait.stride - 1) / gait.stride * gait.stride;
  const auto comes_after = [&](uint64_t number, Micros time) {
    return !has_key(number) || title_time_of(static_cast<uint32_t>(number)) > time;
  };
  while (!comes_after(speed_ > 0 ? first : first + gait.stride, speed_ > 0 ? start_ - 1us : start_))
    first += gait.stride;
  if (!has_key(first) || (speed_ < 0 && comes_after(first, start_))) return {};
  std::vector<uint32_t> numbers = keys_from(static_cast<uint32_t>(first), gait, SIZE_MAX);
  // Times of segments and of frames are rounded apart.
  std::erase_if(numbers, [this](uint32_t number) { return title_time_of(number) + 1ms < oldest_; });
  return numbers;
}

std::vector<uint32_t> Scan::keys_from(uint32_t first, ScanGait gait, size_t most) const {
  std::vector<uint32_t> numbers;
  const int64_t step = speed_ > 0 ? gait.stride : -int64_t{gait.stride};
  for (int64_t number = first; has_key(number) && numbers.size() < most; number += step)
    numbers.push_back(static_cast<uint32_t>(number));
  return numbers;
}

bool Scan::has_key(uint64_t number) const {
  return number <= UINT32_MAX &&
         number - manifest_.getFirstKeyFrame() < manifest_.getKeyFrames().size();
}

wire::KeyFrame::Reader Scan::key(uint32_t number) const {
  return manifest_.getKeyFrames()[number - manifest_.getFirstKeyFrame()];
}

uint32_t Scan::frames_from(uint32_t number, ScanGait gait) const {
  return std::min(gait.frames, 1 + key(number).getFollowers().size());
}

Micros Scan::time_of(uint32_t number) const {
  return abs(title_time_of(number) - start_) / std::abs(speed_);
}

Micros Scan::length_of(uint32_t number, ScanGait gait) const {
  const std::vector<uint32_t> pair = keys_from(number, gait, 2);
  const Micros rest = speed_ > 0
                          ? Micros(manifest_.getPresentation().getDurationUs() & INT64_MAX / 4) -
                                title_time_of(number)
                          : mean_key_distance() * gait.stride;
  const Micros length =
      pair.size() == 2 ? time_of(pair[1]) - time_of(number) : rest / std::abs(speed_);
  return std::clamp<Micros>(length, 1ms * frames_from(number, gait), 1h);
}

std::string Scan::master_playlist(ScanGait gait) const {
  double peak = 0;
  for (const ScanSegment& segment : segments(gait)) {
    double bytes = kHeadBytes;
    for (const ShownFrame& frame : frames_of(segment)) bytes += frame.size + kBytesPerEntry;
    peak = std::max(peak, 8 * bytes / seconds(std::max(length_of(segment), kShortestSegment / 2)));
  }
  return fmt::format("{}#EXT-X-STREAM-INF:{}\n0.m3u8\n", kPlaylistPreamble,
                     video_attributes(manifest_.getPresentation().getTracks()[0], peak));
}

std::string Scan::media_playlist(ScanGait gait) const {
  std::vector<ListedSegment> listed;
  for (const ScanSegment& segment : segments(gait))
    listed.push_back({seconds(length_of(segment)), "0/" + segment.name()});
  return segment_list(listed, {});
}

ByteBuffer Scan::fragment_head(const ScanSegment& segment) const {
  const wire::Track::Reader track = manifest_.getPresentation().getTracks()[0];
  const std::vector<ShownFrame> frames = frames_of(segment);
  const Micros end = frames.front().decoded + length_of(segment);
  const uint32_t sequence = speed_ > 0 ? segment.first_key + 1 : UINT32_MAX - segment.first_key;
  const size_t size = moof(track, sequence, frames, end, 0).size() + kBoxHeaderSize;
  ByteBuffer head = moof(track, sequence, frames, end, static_cast<uint32_t>(size));
  append(head, box("mdat", {}));
  uint32_t mdat_size = kBoxHeaderSize;
  for (const ShownFrame& frame : frames) mdat_size += frame.size;
  set_word(head, size - kBoxHeaderSize, mdat_size);
  return head;
}

Micros Scan::title_time_of(uint32_t number) const {
  return Micros(key(number).getTimeUs() & INT64_MAX / 4);
}

Micros Scan::mean_key_distance() const {
  const uint32_t count = manifest_.getKeyFrames().size();
  const uint32_t first = manifest_.getFirstKeyFrame();
  if (count < 2 || !has_key(uint64_t{first} + count - 1)) return 2s;
  return std::clamp<Micros>((title_time_of(first + count - 1) - title_time_of(first)) / (count - 1),
                            1ms, 1h);
}

std::vector<ScanSegment> Scan::segments(ScanGait gait) const {
  std::vector<ScanSegment> found;
  Micros length = kShortestSegment;
  for (const uint32_t number : keys(gait)) {
    if (length >= kShortestSegment ||
        found.back().keys == std::min(kMostKeysInSegment, kMostFrames / gait.frames)) {
      found.push_back({number, 0, gait});
      length = 0us;
    }
    ++found.back().keys;
    length += length_of(number, gait);
  }
  return found;
}

Micros Scan::length_of(const ScanSegment& segment) const {
  Micros length{};
  for (const uint32_t number : keys_from(segment.first_key, segment.gait, segment.keys))
    length += length_of(number, segment.gait);
  return length;
}

// The frames that follow a key frame share its time evenly, in the order in which they are shown.
std::vector<ShownFrame> Scan::frames_of(const ScanSegment& segment) const {
  std::vector<ShownFrame> frames;
  Micros time = time_of(segment.first_key);
  for (const uint32_t number : keys_from(segment.first_key, segment.gait, segment.keys)) {
    const auto followers = key(number).getFollowers();
    const uint32_t count = frames_from(number, segment.gait);
    const Micros step = length_of(number, segment.gait) / count;
    frames.push_back({key(number).getSize(), true, time, time});
    for (uint32_t i = 0; i + 1 < count; ++i) {
      uint32_t rank = 1;
      for (uint32_t other = 0; other + 1 < count; ++other)
        rank += followers[other].getDelayUs() < followers[i].getDelayUs() ? 1 : 0;
      frames.push_back({followers[i].getSize(), false, time + step * (i + 1), time + step * rank});
    }
    time += length_of(number, segment.gait);
  }
  return frames;
}

std::string i_frame_playlist(wire::Manifest::Reader manifest, Micros from, ListHeading heading) {
  const Scan whole(manifest, 1, 0us);
  std::vector<uint32_t> keys = whole.keys({});
  std::erase_if(
      keys, [&](uint32_t key) { return whole.time_of(key) + whole.length_of(key, {}) <= from; });
  // How long the newest lasts is yet to be seen.
  if (!heading.has_end && !keys.empty()) keys.pop_back();
  std::vector<ListedSegment> listed;
  listed.reserve(keys.size());
  for (const uint32_t key : keys)
    listed.push_back({seconds(whole.length_of(key, {})), "frames/" + ScanSegment{key}.name()});
  const std::string tags = std::string(heading.tags) + "#EXT-X-I-FRAMES-ONLY\n";
  heading.tags = tags;
  heading.first_number = keys.empty() ? 0 : keys.front();
  return segment_list(listed, heading);
}

std::string i_frame_variant(wire::Manifest::Reader manifest) {
  const Scan whole(manifest, 1, 0us);
  double peak = 0;
  for (const uint32_t key : whole.keys({})) {
    const double bytes = kHeadBytes + kBytesPerEntry + whole.key(key).getSize();
    peak = std::max(peak, 8 * bytes / seconds(std::max<Micros>(whole.length_of(key, {}), 250ms)));
  }
  if (peak == 0) return {};
  return fmt::format("#EXT-X-I-FRAME-STREAM-INF:{},URI=\"frames.m3u8\"\n",
                     video_attributes(manifest.getPresentation().getTracks()[0], peak));
}

}  // namespace nadcast
