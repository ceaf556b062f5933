#include "media/ingest/mp4_index.hpp"

extern "C" {
#include <libavutil/intreadwrite.h>
}

#include <algorithm>
#include <limits>
#include <ranges>

// The layout of each box is in ISO/IEC 14496-12.
namespace nadcast {
namespace {

constexpr size_t kBoxHeaderSize = 8;
constexpr uint32_t kVersion1 = 1U << 24;

template <typename Integer>
void put(ByteBuffer& bytes, Integer value) {
  for (int shift = 8 * (sizeof value - 1); shift >= 0; shift -= 8) {
    bytes.push_back(static_cast<uint8_t>(value >> shift));
  }
}

ByteBuffer box(std::string_view type, const ByteBuffer& body) {
  ByteBuffer bytes;
  put(bytes, static_cast<uint32_t>(kBoxHeaderSize + body.size()));
  std::ranges::copy(type, std::back_inserter(bytes));
  std::ranges::copy(body, std::back_inserter(bytes));
  return bytes;
}

// Where the first box of this type starts, among the siblings that start at `from`. It is whole,
// and at least `least` bytes long.
size_t find_box(const ByteBuffer& bytes, size_t from, std::string_view type,
                size_t least = kBoxHeaderSize) {
  for (size_t at = from; at + kBoxHeaderSize <= bytes.size(); at += AV_RB32(&bytes[at])) {
    const size_t size = AV_RB32(&bytes[at]);
    if (size < kBoxHeaderSize || size > bytes.size() - at) break;
    if (size >= least && std::equal(type.begin(), type.end(), &bytes[at + 4])) return at;
  }
  throw IngestError("the MP4 header lacks its " + std::string(type) + " box");
}

// Players differ in whether they look in mvhd or in mehd.
void set_duration(ByteBuffer& header, Micros duration) {
  const size_t moov = find_box(header, 0, "moov");
  const size_t mvhd = find_box(header, moov + kBoxHeaderSize, "mvhd", 28);
  const size_t mvex = find_box(header, moov + kBoxHeaderSize, "mvex");
  const auto timescale = static_cast<int>(AV_RB32(&header[mvhd + 20]));
  const int64_t ticks = av_rescale_rnd(duration.count(), timescale, std::micro::den, AV_ROUND_UP);
  AV_WB32(&header[mvhd + 24], static_cast<uint32_t>(ticks));

  ByteBuffer body;
  put(body, kVersion1);
  put(body, ticks);
  const ByteBuffer mehd = box("mehd", body);
  header.insert(header.begin() + static_cast<ptrdiff_t>(mvex + kBoxHeaderSize), mehd.begin(),
                mehd.end());
  for (const size_t parent : {moov, mvex}) {
    const auto size = static_cast<uint32_t>(AV_RB32(&header[parent]) + mehd.size());
    AV_WB32(&header[parent], size);
  }
}

// When each segment starts, and then when the track ends. Players jump to the segment that covers
// the time they seek, so one that cannot be decoded by itself is given next to no time.
std::vector<int64_t> seek_times(const TrackIndex& track) {
  std::vector<int64_t> times(track.segments.size() + 1, to_ticks(track.end, track.clock));
  for (size_t index = track.segments.size(); index-- > 0;) {
    const IndexedSegment& segment = track.segments[index];
    const int64_t latest = std::max<int64_t>(0, times[index + 1] - 1);
    const bool seekable = segment.starts_with_key || index == 0;
    times[index] = seekable ? std::min(to_ticks(segment.start, track.clock), latest) : latest;
  }
  return times;
}

// `gap` is the distance from the end of this box to the end of the header.
ByteBuffer sidx(const TrackIndex& track, uint64_t gap) {
  const auto& segments = track.segments;
  const std::vector<int64_t> times = seek_times(track);
  // The count has 16 bits. Past 36 hours, one reference stands for several segments.
  const size_t stride = (segments.size() - 1) / std::numeric_limits<uint16_t>::max() + 1;

  ByteBuffer body;
  put(body, kVersion1);
  put(body, track.track_id);
  put(body, track.clock.den);
  put(body, times.front());
  put(body, gap + segments.front().offset);
  put(body, uint16_t{0});
  put(body, static_cast<uint16_t>((segments.size() + stride - 1) / stride));
  for (size_t index = 0; index < segments.size(); index += stride) {
    // A reference reaches to the track's next one, over the other tracks' segments.
    const size_t next = std::min(index + stride, segments.size());
    const uint64_t end = next < segments.size() ? segments[next].offset
                                                : segments.back().offset + segments.back().size;
    const uint64_t size = end - segments[index].offset;
    if (size >= 1U << 31) throw IngestError("a track has a gap too long for MP4's index");
    constexpr uint32_t kStartsWithAccessPoint = 1U << 31;
    put(body, static_cast<uint32_t>(size));
    put(body, static_cast<uint32_t>(times[next] - times[index]));
    put(body, segments[index].starts_with_key ? kStartsWithAccessPoint : 0);
  }
  return box("sidx", body);
}

}  // namespace

ByteBuffer with_index(ByteBuffer header, Micros duration, std::span<const TrackIndex> tracks) {
  set_duration(header, duration);
  ByteBuffer index;
  for (const TrackIndex& track : tracks | std::views::reverse) {
    const ByteBuffer box = sidx(track, index.size());
    index.insert(index.begin(), box.begin(), box.end());
  }
  header.insert(header.end(), index.begin(), index.end());
  return header;
}

}  // namespace nadcast
