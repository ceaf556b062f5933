// The size and the time of each frame of a track, packed into two or three bytes. Fragments say the
// same, but only to one who reads them all. Part of the stored format.
//
// It is a list of numbers, seven bits to a byte. Each segment has its number of frames. Each frame
// has its size, doubled, plus 1 if it is timed unlike the one before. Then comes the timing's
// number, and if that is a new one, its fields.
#pragma once

#include <map>

#include "media/mp4_boxes.hpp"

namespace nadcast {

struct FrameTiming {
  uint32_t step = 0;   // From decoding the frame before to decoding this one, in ticks.
  uint32_t delay = 0;  // From decoding it to showing it.
  bool is_key = false;

  auto operator<=>(const FrameTiming&) const = default;
};

struct TabledFrame {
  uint32_t size = 0;
  FrameTiming timing;
};

class FrameTableWriter {
 public:
  void add_segment(std::span<const TabledFrame> frames);
  const ByteBuffer& bytes() const { return bytes_; }

 private:
  ByteBuffer bytes_;
  std::map<FrameTiming, uint64_t> numbers_;
  const FrameTiming* last_ = nullptr;
};

// The frames of each segment. Throws MediaError.
std::vector<std::vector<TabledFrame>> read_frame_table(ByteView bytes);

}  // namespace nadcast
