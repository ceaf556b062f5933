// The segments of one track, as players are offered them. A stored title's are those of its
// manifest. A recording's manifest lists parts, several of which make a segment.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <vector>

#include "messages/media.capnp.h"

namespace nadcast {

// Above x264's default of 250 frames at 23.976 a second, which is so common.
inline constexpr std::chrono::microseconds kLongestSegment{10'490'000};
// A third of 2 s, at any usual frame rate. A part of the sound may be a frame longer.
inline constexpr std::chrono::microseconds kLongestPart{680'000};

class Timeline {
 public:
  struct Segment {
    uint32_t first_part = 0;  // In the track's list.
    uint32_t parts = 0;
    uint64_t bytes = 0;
    uint64_t start_us = 0;
    uint64_t duration_us = 0;
    double entry_us = 0;  // Where a player must start in order to play it.
  };

  explicit Timeline(wire::Track::Reader track);

  const std::vector<Segment>& segments() const { return segments_; }
  // The number that the first of them has for players.
  uint32_t first_number() const { return first_number_; }

  // Where a player starting at `seconds` begins: at the last entry point that is not after that
  // time. For video, that is a key frame. Without a time, at the first segment.
  uint32_t index_at(std::optional<double> seconds) const;
  // Of the segment that has this part. Absent if its beginning has been given up.
  std::optional<uint32_t> index_of_part(uint32_t part) const;
  // Whether a player can start with it.
  bool is_entry(uint32_t index) const {
    return index == 0 || segments_[index].entry_us != segments_[index - 1].entry_us;
  }

 private:
  std::vector<Segment> segments_;
  uint32_t first_number_;
};

// Where in level 1 a player starting at `seconds` begins. The first track must have a segment.
uint64_t offset_at(wire::Presentation::Reader presentation, std::optional<double> seconds);

}  // namespace nadcast
