#include "media/frame_list.hpp"

#include <cmath>
#include <optional>
#include <tuple>
#include <utility>

namespace nadcast {
namespace {

using namespace mp4;
using Codec = PictureFormat::Codec;

// The fields that a tfhd or a trun box may have, by their flags. ISO/IEC 14496-12, 8.8.7 and 8.8.8.
constexpr uint32_t kHasBaseOffset = 0x1;
constexpr uint32_t kHasDefaultDuration = 0x8;
constexpr uint32_t kHasDefaultSize = 0x10;
constexpr uint32_t kHasDefaultFlags = 0x20;
constexpr uint32_t kHasDataOffset = 0x1;
constexpr uint32_t kHasFirstFlags = 0x4;
constexpr uint32_t kHasDuration = 0x100;
constexpr uint32_t kHasSize = 0x200;
constexpr uint32_t kHasFlags = 0x400;
constexpr uint32_t kHasDelay = 0x800;
constexpr uint32_t kIsNoKeyFrame = 0x10000;

constexpr size_t kMostFrames = 1 << 20;

// Reads, in their order, those fields of a box that its flags say it has.
class OptionalFields {
 public:
  OptionalFields(std::span<const uint8_t> bytes, size_t box)
      : bytes_(bytes), flags_(word_at(bytes, box + kBoxHeaderSize)), at_(box + 16) {}

  uint32_t take(uint32_t flag, uint32_t otherwise = 0) {
    return (flags_ & flag) != 0 ? word_at(bytes_, std::exchange(at_, at_ + 4)) : otherwise;
  }

 private:
  std::span<const uint8_t> bytes_;
  uint32_t flags_;
  size_t at_;
};

size_t track_fragment_in(std::span<const uint8_t> fragment) {
  return find_box(fragment, find_box(fragment, 0, "moof") + kBoxHeaderSize, "traf");
}

// Where its 64 bits lie.
size_t decode_time_in(std::span<const uint8_t> fragment) {
  return find_box(fragment, track_fragment_in(fragment) + kBoxHeaderSize, "tfdt", 20) + 12;
}

uint64_t long_at(std::span<const uint8_t> bytes, size_t at) {
  return uint64_t{word_at(bytes, at)} << 32 | word_at(bytes, at + 4);
}

Micros time_of(uint64_t ticks, const PictureFormat& format) {
  const auto shown = static_cast<int64_t>(ticks - static_cast<uint64_t>(format.shift_ticks));
  const double us = 1e6 * static_cast<double>(shown) / format.timescale;
  return Micros(std::llround(std::clamp(us, -1e18, 1e18)));
}

// The first two bytes of the frame's first slice.
std::optional<std::pair<uint8_t, uint8_t>> slice_header(std::span<const uint8_t> frame,
                                                        const PictureFormat& format) {
  const bool is_h264 = format.codec == Codec::kH264;
  for (size_t at = 0; at + format.length_bytes + 2 <= frame.size();) {
    size_t length = 0;
    for (size_t i = 0; i < format.length_bytes; ++i) length = length << 8 | frame[at++];
    const int type = is_h264 ? frame[at] & 0x1f : frame[at] >> 1 & 0x3f;
    if (is_h264 ? type >= 1 && type <= 5 : type < 32) return std::pair(frame[at], frame[at + 1]);
    at += length;
  }
  return std::nullopt;
}

// H.264 says so in nal_ref_idc. HEVC says it only of the frame's own temporal layer, and so for
// certain only of the highest.
void mark_references(std::span<ListedFrame> frames, std::span<const uint8_t> fragment,
                     const PictureFormat& format) {
  std::vector<int> layers(frames.size(), -1);
  int highest_layer = 0;
  for (size_t i = 0; i < frames.size(); ++i) {
    const auto header = slice_header(fragment.subspan(frames[i].offset, frames[i].size), format);
    if (!header) continue;
    const int type = header->first >> 1 & 0x3f;
    const bool is_h264 = format.codec == Codec::kH264;
    const int layer = is_h264 ? 0 : header->second & 7;
    highest_layer = std::max(highest_layer, layer);
    if (is_h264 ? (header->first & 0x60) == 0 : type < 16 && type % 2 == 0) layers[i] = layer;
  }
  for (size_t i = 0; i < frames.size(); ++i) frames[i].is_disposable = layers[i] == highest_layer;
}

}  // namespace

// In a header of one track, the names of the codecs' boxes occur nowhere else.
PictureFormat PictureFormat::of(std::span<const uint8_t> init, uint32_t timescale,
                                int64_t shift_ticks) {
  PictureFormat format{.timescale = std::max(timescale, 1U), .shift_ticks = shift_ticks};
  for (const auto& [codec, type, place] :
       {std::tuple(Codec::kH264, "avcC", 4), std::tuple(Codec::kHevc, "hvcC", 21)}) {
    const auto body = std::ranges::search(init, std::string_view(type)).end();
    if (init.end() - body <= place) continue;
    format.codec = codec;
    format.length_bytes = (body[place] & 3) + 1;
  }
  return format;
}

// The muxer gives a track whose data has no gaps one trun box.
std::vector<ListedFrame> frames_in(std::span<const uint8_t> fragment, uint64_t offset,
                                   const PictureFormat& format) {
  const size_t boxes = track_fragment_in(fragment) + kBoxHeaderSize;
  OptionalFields defaults(fragment, find_box(fragment, boxes, "tfhd"));
  for (const uint32_t skipped : {kHasBaseOffset, kHasBaseOffset, 0x2U}) defaults.take(skipped);
  const uint32_t usual_duration = defaults.take(kHasDefaultDuration);
  const uint32_t usual_size = defaults.take(kHasDefaultSize);
  const uint32_t usual_flags = defaults.take(kHasDefaultFlags);

  const size_t trun = find_box(fragment, boxes, "trun", 16);
  OptionalFields run(fragment, trun);
  run.take(kHasDataOffset);
  const uint32_t first_flags = run.take(kHasFirstFlags, usual_flags);
  uint64_t decoded = long_at(fragment, decode_time_in(fragment));
  uint64_t next = find_box(fragment, 0, "mdat") + kBoxHeaderSize;
  std::vector<ListedFrame> frames;
  for (uint32_t count = word_at(fragment, trun + 12); frames.size() < count;) {
    const uint32_t duration = run.take(kHasDuration, usual_duration);
    const uint32_t size = run.take(kHasSize, usual_size);
    const uint32_t flags = run.take(kHasFlags, frames.empty() ? first_flags : usual_flags);
    const auto delay = static_cast<int32_t>(run.take(kHasDelay));
    if (next + size > fragment.size() || frames.size() == kMostFrames)
      throw MediaError("a fragment is shorter than its frames");
    frames.push_back({std::exchange(next, next + size), size,
                      time_of(std::exchange(decoded, decoded + duration) + delay, format),
                      (flags & kIsNoKeyFrame) == 0});
  }
  if (format.codec != Codec::kOther) mark_references(frames, fragment, format);
  for (ListedFrame& frame : frames) frame.offset += offset;
  return frames;
}

void write_frames(std::span<const ListedFrame> frames, wire::IngestEvent::Builder event) {
  const ListedFrame* next = frames.data();
  for (auto frame : event.initFrames(static_cast<unsigned>(frames.size()))) {
    frame.setOffset(next->offset);
    frame.setSize(next->size);
    frame.setTimeUs(next->time.count());
    frame.setIsKey(next->is_key);
    frame.setIsDisposable(next++->is_disposable);
  }
}

void move_earlier(std::span<uint8_t> fragment, uint64_t ticks) {
  const size_t at = decode_time_in(fragment);
  const uint64_t time = long_at(fragment, at);
  std::ranges::copy(fields(time - std::min(time, ticks)), &fragment[at]);
}

}  // namespace nadcast
