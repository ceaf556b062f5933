// A title of random bytes in the shape of a video, for experiments, which parse no media.
#pragma once

#include <string>
#include <vector>

#include "actors/clock.hpp"
#include "messages/bytes.hpp"

namespace nadcast {

struct SyntheticTitle {
  struct Shape {
    size_t segments = 30;
    Duration segment_time = 2s;
    size_t mean_segment_bytes = 40'000;

    // Each segment's size is drawn evenly from this share either side of the mean.
    double variation = 0;

    // If given, each segment's size, in place of the last two.
    std::vector<uint32_t> segment_bytes;
  };

  SyntheticTitle(const Shape& shape, uint64_t seed);

  // What the MP4 route gives.
  std::string mp4() const;

  // What ingest would write for it: the body of a put with mode=synthetic.
  Bytes upload() const;

  bool has_segment(size_t index, std::string_view bytes) const {
    return index < segments.size() && segments[index] == bytes;
  }

  Duration segment_time;
  std::vector<std::string> segments;
};

// The body of a put that stores a title's record without bytes, where deliveries are off.
Bytes outline_upload(Duration duration, uint32_t unit_bytes);

// The same, with what it plays in each round.
Bytes outline_upload(Duration duration, const std::vector<uint32_t>& round_bytes);

}  // namespace nadcast
