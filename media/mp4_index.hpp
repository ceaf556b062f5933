// Makes a fragmented MP4 quick to open and to seek in, by giving its header a duration and an
// index. libavformat can do that only by rewriting the whole file.
#pragma once

#include "media/mp4_boxes.hpp"
#include "messages/media.capnp.h"

namespace nadcast {

struct IndexedSegment {
  uint64_t offset = 0;  // From the end of the header.
  uint32_t size = 0;
  Micros start{};
  Micros entry{};  // Where a player must start in order to play this segment.
  bool starts_with_key = false;
  bool continues = false;  // It is a later part of a segment.
};

struct TrackIndex {
  uint32_t track_id = 0;
  uint32_t timescale = 0;
  std::vector<IndexedSegment> segments;  // Never empty.
  Micros end{};
};

// `header` begins with ftyp and moov. Returns it with the duration filled in, and a sidx for each
// track. Throws MediaError.
ByteBuffer with_index(ByteBuffer header, Micros duration, std::span<const TrackIndex> tracks);

// `header` is ftyp and moov. Returns it with the first 255 chapters, which is all that Nero's box
// holds.
ByteBuffer with_chapters(ByteBuffer header,
                         capnp::List<wire::Presentation::Chapter>::Reader chapters);

// The same header and as long, in which players that cannot choose find this track as the only one
// that is enabled among `rivals`, and the first of them. Throws MediaError.
ByteBuffer with_track_chosen(std::span<const uint8_t> header, uint32_t track_id,
                             std::span<const uint32_t> rivals);

}  // namespace nadcast
