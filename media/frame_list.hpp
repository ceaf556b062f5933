// Where each frame of a video fragment lies, when it is shown, and whether others need it: what the
// adaptive tree is built from.
#pragma once

#include "media/mp4_boxes.hpp"
#include "messages/media.capnp.h"

namespace nadcast {

struct ListedFrame {
  uint64_t offset = 0;
  uint32_t size = 0;
  Micros time{};
  bool is_key = false;
  bool is_disposable = false;
};

// What it takes to read the fragments of one video track.
struct PictureFormat {
  enum class Codec { kH264, kHevc, kOther };

  Codec codec = Codec::kOther;
  size_t length_bytes = 4;  // Before each NAL unit.
  uint32_t timescale = 1;
  int64_t shift_ticks = 0;

  // `init` is the track's MP4 header.
  static PictureFormat of(std::span<const uint8_t> init, uint32_t timescale, int64_t shift_ticks);
};

// In the order of decoding, for a fragment that lies at `offset`. Throws MediaError.
std::vector<ListedFrame> frames_in(std::span<const uint8_t> fragment, uint64_t offset,
                                   const PictureFormat& format);

void write_frames(std::span<const ListedFrame> frames, wire::IngestEvent::Builder event);

// Makes all the times of a fragment so much earlier. Throws MediaError.
void move_earlier(std::span<uint8_t> fragment, uint64_t ticks);

}  // namespace nadcast
