// The shape and the colours of a decoded picture, and the filters that change them.
#pragma once

#include "media/ingest/libav.hpp"

namespace nadcast {

struct Shape {
  int width = 0;
  int height = 0;
  AVRational pixel{1, 1};  // Its width to its height.

  // As the container and the first frames state it.
  static Shape of(const AVStream& stream);
  static Shape of(const AVFrame& frame, const AVStream& stream);

  double aspect() const { return av_q2d(pixel) * width / height; }
  // Whether nobody would see it if one were given the other's pixels.
  bool has_pixels_like(const Shape& other) const;
};

struct Colours {
  AVColorPrimaries primaries = AVCOL_PRI_BT709;
  AVColorTransferCharacteristic transfer = AVCOL_TRC_BT709;
  AVColorSpace matrix = AVCOL_SPC_BT709;
  AVColorRange range = AVCOL_RANGE_MPEG;

  // What the frame does not state is guessed from its size, as players do.
  static Colours of(const AVFrame& frame);

  // The nearest that 8-bit YUV in standard dynamic range has.
  Colours for_video() const;
  Colours for_jpeg() const;
};

bool is_hdr(AVColorTransferCharacteristic transfer);

// Filters that take frames like this one to `to`, in 8-bit 4:2:0. A picture of another shape gets
// black bars, and HDR is tone-mapped.
std::string conversion(const AVFrame& frame, const AVStream& stream, const Shape& to,
                       const Colours& colours);

}  // namespace nadcast
