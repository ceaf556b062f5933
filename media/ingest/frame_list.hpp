// Where each frame of a video fragment lies, and whether others need it: what the adaptive tree is
// built from.
#pragma once

#include "media/ingest/libav.hpp"

namespace nadcast {

struct ListedFrame {
  uint64_t offset = 0;
  uint32_t size = 0;
  Micros time{};
  bool is_key = false;
  bool is_disposable = false;
  bool opens_gop = false;  // A key frame of H.264 that is no IDR picture.
};

// Given their times and which are key frames, fills in the rest from the fragment that was made of
// them and that lies at `offset`.
void locate_frames(std::span<ListedFrame> frames, std::span<const uint8_t> fragment,
                   uint64_t offset, const AVCodecParameters& codec);

}  // namespace nadcast
