#include "media/plain_mp4.hpp"

#include "media/frame_table.hpp"

namespace nadcast {
namespace {

using namespace mp4;

// About four hours of film. With the most subtitles, a manifest still fits into one shard.
constexpr size_t kMostTableBytes = 2'500'000;
constexpr std::string_view kTableBox = "frms";

struct Box {
  std::string_view type;
  ByteView body;
};

std::vector<Box> boxes_in(ByteView bytes) {
  std::vector<Box> boxes;
  while (!bytes.empty()) {
    const size_t size = word_at(bytes, 0);
    if (size < kBoxHeaderSize || size > bytes.size()) throw MediaError("an MP4 box is cut short");
    boxes.push_back(
        {{reinterpret_cast<const char*>(&bytes[4]), 4}, bytes.first(size).subspan(kBoxHeaderSize)});
    bytes = bytes.subspan(size);
  }
  return boxes;
}

ByteBuffer list_box(std::string_view type, size_t count, const ByteBuffer& entries) {
  ByteBuffer body = fields(0U, static_cast<uint32_t>(count));
  append(body, entries);
  return box(type, body);
}

// Each run of equal values, as its length and its value.
ByteBuffer runs_box(std::string_view type, std::span<const uint32_t> values) {
  ByteBuffer entries;
  for (size_t from = 0, to = 0; from < values.size(); from = to) {
    while (to < values.size() && values[to] == values[from]) ++to;
    put(entries, static_cast<uint32_t>(to - from));
    put(entries, values[from]);
  }
  return list_box(type, entries.size() / 8, entries);
}

// A track's boxes for the places and times of its frames. Each segment is a chunk.
class SampleTables {
 public:
  SampleTables(wire::Track::Reader track, ByteView table) {
    const auto segments = read_frame_table(table);
    if (segments.size() != track.getSegments().size())
      throw MediaError("its table of frames does not fit its segments");
    std::vector<uint32_t> durations;
    std::vector<uint32_t> delays;
    ByteBuffer sizes;
    ByteBuffer keys;
    ByteBuffer chunks;
    for (uint32_t index = 0; index < segments.size(); ++index) {
      const wire::Segment::Reader listed = track.getSegments()[index];
      uint64_t offset = listed.getOffset() + listed.getSize();
      for (const auto& [size, timing] : segments[index]) {
        offset -= size;
        put(sizes, size);
        // The first frame's step is from time 0, where a plain MP4 must begin.
        if (!durations.empty())
          durations.back() = timing.step + (durations.size() == 1 ? durations[0] : 0);
        ticks_ += timing.step;
        durations.push_back(timing.step);
        delays.push_back(timing.delay);
        if (timing.is_key) put(keys, static_cast<uint32_t>(durations.size()));
      }
      offsets_.push_back(offset);
      append(chunks, fields(index + 1, static_cast<uint32_t>(segments[index].size()), 1U));
    }
    if (durations.empty()) throw MediaError("its table of frames is empty");
    ticks_ += durations.back();

    boxes_ = runs_box("stts", durations);
    if (std::ranges::max(delays) > 0) append(boxes_, runs_box("ctts", delays));
    if (keys.size() < sizes.size()) append(boxes_, list_box("stss", keys.size() / 4, keys));
    append(boxes_, list_box("stsc", segments.size(), chunks));
    ByteBuffer all_sizes = fields(0U, 0U, static_cast<uint32_t>(durations.size()));
    append(all_sizes, sizes);
    append(boxes_, box("stsz", all_sizes));
  }

  uint32_t ticks() const { return static_cast<uint32_t>(std::min<uint64_t>(ticks_, INT32_MAX)); }

  ByteBuffer boxes(uint64_t header_size) const {
    ByteBuffer offsets;
    for (const uint64_t offset : offsets_) put(offsets, header_size + offset);
    ByteBuffer all = boxes_;
    append(all, list_box("co64", offsets_.size(), offsets));
    return all;
  }

 private:
  ByteBuffer boxes_;
  std::vector<uint64_t> offsets_;
  uint64_t ticks_ = 0;
};

struct TrackFilling {
  const SampleTables& tables;
  uint32_t movie_ticks = 0;
  uint64_t header_size = 0;
};

// A box of a fragmented MP4's track, with the durations and the tables that it leaves empty.
ByteBuffer filled(const Box& original, const TrackFilling& filling, int depth = 0) {
  constexpr int kDeepest = 3;
  const std::string_view type = original.type;
  ByteBuffer body;
  if (type == "stbl") {
    const size_t descriptions = find_box(original.body, 0, "stsd");
    std::ranges::copy(original.body.subspan(descriptions, word_at(original.body, descriptions)),
                      std::back_inserter(body));
    append(body, filling.tables.boxes(filling.header_size));
  } else if (depth < kDeepest &&
             (type == "trak" || type == "edts" || type == "mdia" || type == "minf")) {
    for (const Box& child : boxes_in(original.body))
      append(body, filled(child, filling, depth + 1));
  } else {
    body.assign(original.body.begin(), original.body.end());
    const auto set = [&](size_t at, uint32_t ticks) {
      if (word_at(body, 0) < kVersion1 && at + 4 <= body.size()) set_word(body, at, ticks);
    };
    if (type == "tkhd") set(20, filling.movie_ticks);
    if (type == "elst") set(8, filling.movie_ticks);
    if (type == "mdhd") set(16, filling.tables.ticks());
  }
  return box(type, body);
}

}  // namespace

ByteBuffer with_frame_tables(ByteBuffer header, std::span<const ByteView> tables) {
  ByteBuffer all;
  for (const ByteView table : tables) append(all, box(kTableBox, {table.begin(), table.end()}));
  if (all.size() <= kMostTableBytes && std::ranges::none_of(tables, &ByteView::empty))
    append(header, box("free", all));
  return header;
}

std::optional<ByteBuffer> plain_header(wire::Presentation::Reader presentation) {
  const ByteView stored(presentation.getMp4Header().begin(), presentation.getMp4Header().size());
  const std::vector<Box> top = boxes_in(stored);
  if (top.size() < 3 || top[1].type != "moov" || top[2].type != "free") return std::nullopt;
  const std::vector<Box> movie = boxes_in(top[1].body);
  const std::vector<Box> packed = boxes_in(top[2].body);
  const auto tracks = presentation.getTracks();
  if (packed.size() != tracks.size() ||
      std::ranges::count(movie, "trak", &Box::type) != std::ssize(packed))
    throw MediaError("its tables of frames do not fit its tracks");

  std::vector<SampleTables> tables;
  uint64_t level_size = 0;
  for (const auto track : tracks) {
    tables.emplace_back(track, packed[tables.size()].body);
    for (const auto segment : track.getSegments()) level_size += segment.getSize();
  }
  const uint32_t movie_ticks = word_at(top[1].body, find_box(top[1].body, 0, "mvhd") + 24);
  const auto header_before = [&](uint64_t size) {
    ByteBuffer body;
    for (size_t next = 0; const Box& child : movie) {
      if (child.type == "trak") {
        append(body, filled(child, {tables[next++], movie_ticks, size}));
      } else if (child.type != "mvex") {
        append(body, box(child.type, {child.body.begin(), child.body.end()}));
      }
    }
    ByteBuffer header = box(top[0].type, {top[0].body.begin(), top[0].body.end()});
    append(header, box("moov", body));
    append(header, fields(1U, 'm', 'd', 'a', 't', 2 * kBoxHeaderSize + level_size));
    return header;
  };
  return header_before(header_before(0).size());
}

}  // namespace nadcast
