#include "media/mp4_index.hpp"

#include <limits>
#include <optional>
#include <ranges>

namespace nadcast {
namespace {

using namespace mp4;

// Makes `child` the first in the last of `parents`, each of which lies in the one before.
void insert_into(ByteBuffer& header, std::initializer_list<size_t> parents,
                 const ByteBuffer& child) {
  header.insert(header.begin() + static_cast<ptrdiff_t>(*std::rbegin(parents) + kBoxHeaderSize),
                child.begin(), child.end());
  for (const size_t parent : parents)
    set_word(header, parent, static_cast<uint32_t>(word_at(header, parent) + child.size()));
}

// Players differ in whether they look in mvhd or in mehd.
void set_duration(ByteBuffer& header, Micros duration) {
  const size_t moov = find_box(header, 0, "moov");
  const size_t mvhd = find_box(header, moov + kBoxHeaderSize, "mvhd", 28);
  const size_t mvex = find_box(header, moov + kBoxHeaderSize, "mvex");
  const uint32_t timescale = word_at(header, mvhd + 20);
  // Rounded up, or the last frame would be cut short.
  const uint64_t ticks = ticks_in(duration + Micros(499'999 / std::max(timescale, 1U)), timescale);
  set_word(header, mvhd + 24, static_cast<uint32_t>(ticks));
  insert_into(header, {moov, mvex}, box("mehd", fields(kVersion1, ticks)));
}

// When each segment starts, and then when the track ends. Players jump to the segment that covers
// the time they seek, so one that cannot be decoded by itself is given next to no time.
std::vector<uint64_t> seek_times(const TrackIndex& track) {
  std::vector<uint64_t> times(track.segments.size() + 1, ticks_in(track.end, track.timescale));
  for (size_t index = track.segments.size(); index-- > 0;) {
    const IndexedSegment& segment = track.segments[index];
    const uint64_t latest = std::max<uint64_t>(times[index + 1], 1) - 1;
    const bool seekable = segment.starts_with_key || index == 0;
    times[index] = seekable ? std::min(ticks_in(segment.start, track.timescale), latest) : latest;
  }
  return times;
}

// `gap` is the distance from the end of this box to the end of the header.
ByteBuffer sidx(const TrackIndex& track, uint64_t gap) {
  const auto& segments = track.segments;
  const std::vector<uint64_t> times = seek_times(track);
  // The count has 16 bits. Past 36 hours, one reference stands for several segments.
  const size_t stride = (segments.size() - 1) / std::numeric_limits<uint16_t>::max() + 1;

  const auto references = static_cast<uint16_t>((segments.size() + stride - 1) / stride);
  ByteBuffer body = fields(kVersion1, track.track_id, track.timescale, times.front(),
                           gap + segments.front().offset, uint16_t{0}, references);
  for (size_t index = 0; index < segments.size(); index += stride) {
    // A reference reaches to the track's next one, over the other tracks' segments.
    const size_t next = std::min(index + stride, segments.size());
    const uint64_t end = next < segments.size() ? segments[next].offset
                                                : segments.back().offset + segments.back().size;
    const uint64_t size = end - segments[index].offset;
    if (size >= 1U << 31) throw MediaError("a track has a gap too long for MP4's index");
    constexpr uint32_t kStartsWithAccessPoint = 1U << 31;
    put(body, static_cast<uint32_t>(size));
    put(body, static_cast<uint32_t>(times[next] - times[index]));
    put(body, segments[index].starts_with_key ? kStartsWithAccessPoint : 0);
  }
  return box("sidx", body);
}

}  // namespace

ByteBuffer with_track_chosen(std::span<const uint8_t> header, uint32_t track_id,
                             std::span<const uint32_t> rivals) {
  constexpr uint8_t kEnabled = 1;
  ByteBuffer changed(header.begin(), header.end());
  const size_t moov = find_box(header, 0, "moov");
  size_t next = moov + kBoxHeaderSize;
  std::optional<size_t> first_rival;
  for (size_t found = 0; found < rivals.size();) {
    const size_t trak = find_box(header, next, "trak");
    next = trak + word_at(header, trak);
    const size_t tkhd = find_box(header.first(next), trak + kBoxHeaderSize, "tkhd", 32);
    const bool has_long_times = header[tkhd + kBoxHeaderSize] == 1;
    const uint32_t id = word_at(header, tkhd + (has_long_times ? 28 : 20));
    if (std::ranges::count(rivals, id) == 0) continue;
    ++found;
    uint8_t& flags = changed[tkhd + kBoxHeaderSize + 3];
    flags = static_cast<uint8_t>(id == track_id ? flags | kEnabled : flags & ~kEnabled);
    if (!first_rival) first_rival = trak;
    if (id == track_id)
      std::rotate(changed.data() + *first_rival, changed.data() + trak, changed.data() + next);
  }
  return changed;
}

ByteBuffer with_chapters(ByteBuffer header,
                         capnp::List<wire::Presentation::Chapter>::Reader chapters) {
  if (chapters.size() == 0) return header;
  const auto count = static_cast<uint8_t>(std::min<size_t>(chapters.size(), UINT8_MAX));
  ByteBuffer list = fields(kVersion1, 0U, count);
  for (unsigned index = 0; index < count; ++index) {
    const capnp::Text::Reader title = chapters[index].getTitle();
    const auto length = static_cast<uint8_t>(std::min<size_t>(title.size(), UINT8_MAX));
    append(list, fields(chapters[index].getStartUs() * 10, length));
    list.insert(list.end(), title.begin(), title.begin() + length);
  }
  const size_t moov = find_box(header, 0, "moov");
  insert_into(header, {moov, find_box(header, moov + kBoxHeaderSize, "udta")}, box("chpl", list));
  return header;
}

ByteBuffer with_index(ByteBuffer header, Micros duration, std::span<const TrackIndex> tracks) {
  set_duration(header, duration);
  ByteBuffer index;
  for (const TrackIndex& track : tracks | std::views::reverse) {
    const ByteBuffer box = sidx(track, index.size());
    index.insert(index.begin(), box.begin(), box.end());
  }
  append(header, index);
  return header;
}

}  // namespace nadcast
