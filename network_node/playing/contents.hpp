// What a title offers besides its stream: itself as one MP4, its subtitles and its thumbnail.
#pragma once

#include "http/content.hpp"
#include "network_node/reading/playable.hpp"

namespace nadcast {

// A file's bytes, or a title's MP4. With `audio`, that track is the one that players take.
// GStreamer gets one that is not fragmented.
Result<Content> whole_of(const Playable& playable, std::optional<uint32_t> audio,
                         std::string_view user_agent);

struct LocatedSegment {
  uint32_t number = 0;            // Of the segment that it is, or is a part of.
  std::vector<ByteRange> ranges;  // Of level 1. Never empty.
  Duration length{};

  ByteRange extent() const { return {ranges.front().begin, ranges.back().end}; }
};

// What a name such as "12.m4s" or "s4.m4s" stands for, in a track that exists.
struct SegmentFile {
  uint32_t track = 0;
  uint32_t number = 0;
  bool is_whole = false;  // A recording's segment, and not one of its parts.

  static std::optional<SegmentFile> parse(uint32_t track, const std::string& name);
  // Whether it is the part that a live recording will have next.
  bool is_next_in(const Playable& playable) const;
  Result<LocatedSegment> locate_in(const Playable& playable) const;
};

Result<Content> subtitles_of(const Playable& playable, uint32_t number, uint64_t from_us = 0);
Result<Content> thumbnail_of(const Playable& playable);
Content details_of(const Playable& playable);
// Its MP4, with all else that it takes to restore it.
Result<Content> backup_of(const Playable& playable);

}  // namespace nadcast
