// A title of random bytes in the shape of a video, for experiments, which parse no media.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "actors/clock.hpp"
#include "messages/message.hpp"

namespace nadcast {

// The size of frames such as "IPBB", in B frames. We assume that I : P : B is 10 : 3 : 1.
double mean_size_of(std::string_view frames);

struct SyntheticTitle {
  struct Shape {
    size_t segments = 30;
    Duration segment_time = 2s;
    size_t mean_segment_bytes = 40'000;

    // Each segment's size is drawn evenly from this share either side of the mean.
    double variation = 0;

    // If given, each segment's size, in place of the last two.
    std::vector<uint32_t> segment_bytes;
    // If given, each segment is these frames, such as "IPBB", and the title can be scanned or
    // recorded.
    std::string gop;
    // A recording sends each segment in so many parts.
    uint32_t parts = 1;
  };

  SyntheticTitle(const Shape& shape, uint64_t seed);

  // What the MP4 route gives.
  std::string mp4() const;

  // What ingest would write for it: the body of a put with mode=synthetic.
  Bytes upload() const;
  // The same for a recording, a piece for each segment, from this one on.
  std::vector<Bytes> live_upload(size_t from = 0) const;
  // Other bytes, and fewer: as many as go with the picture's area.
  SyntheticTitle rendition(uint32_t of_height) const;
  // The numbers of the frames in a scan's segment. Absent unless each is whole and right.
  std::optional<std::vector<size_t>> frames_in(std::string_view fragment) const;

  bool has_segment(size_t index, std::string_view bytes) const {
    return index < segments.size() && segments[index] == bytes;
  }

  // Those of a recording's segment that last so long together.
  std::string_view first_parts_of(size_t index, Duration length) const;

  static constexpr uint32_t kFullHeight = 720;

  Duration segment_time;
  std::vector<std::string> segments;
  uint32_t height = kFullHeight;
  std::vector<SyntheticTitle> ladder;  // Those of its renditions that its owner has made.

 private:
  std::string_view frame(size_t number) const;
  // Gives the bytes of one of so many `parts`, after the frames of all if it is the first.
  std::string events_of(size_t segment, uint64_t offset, uint32_t part = 0,
                        uint32_t parts = 1) const;
  // All but its segments.
  wire::Track::Builder describe(wire::Presentation::Builder presentation, Duration end) const;

  uint32_t parts_;
  std::string gop_;
  std::string header_;
  std::map<std::string, size_t, std::less<>> frames_by_prefix_;
};

// The body of a put that stores a title's record without bytes, where deliveries are off.
Bytes outline_upload(Duration duration, uint32_t unit_bytes);

// The same, with what it plays in each round.
Bytes outline_upload(Duration duration, const std::vector<uint32_t>& round_bytes);

}  // namespace nadcast
