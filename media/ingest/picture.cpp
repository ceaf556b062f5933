#include "media/ingest/picture.hpp"

#include <fmt/core.h>

#include <cmath>

namespace nadcast {
namespace {

// Covers rounding, and 704 against 720 or 1080 against 1088.
constexpr double kUnseenStretch = 0.025;

// ITU-R BT.2408 puts white at 203 cd/m², and most HDR is graded for 1000.
constexpr double kWhiteNits = 203;
constexpr double kPeakNits = 1000;

bool is_near(double one, double other) {
  return std::abs(one / other - 1) < kUnseenStretch;
}

bool is_stated(AVRational ratio) {
  return ratio.num > 0 && ratio.den > 0;
}

bool is_rgb(int pixel_format) {
  const AVPixFmtDescriptor* pixels = av_pix_fmt_desc_get(static_cast<AVPixelFormat>(pixel_format));
  return pixels != nullptr && (pixels->flags & (AV_PIX_FMT_FLAG_RGB | AV_PIX_FMT_FLAG_PAL)) != 0;
}

// As the filter `scale` names it.
const char* name_of(AVColorSpace matrix) {
  if (matrix == AVCOL_SPC_BT709) return "bt709";
  if (matrix == AVCOL_SPC_SMPTE240M) return "smpte240m";
  return matrix == AVCOL_SPC_BT2020_NCL || matrix == AVCOL_SPC_BT2020_CL ? "bt2020" : "bt601";
}

const char* name_of(AVColorRange range) {
  return range == AVCOL_RANGE_JPEG ? "pc" : "tv";
}

// The largest with the shape of `from` that fits into `frame`, in its pixels.
Shape fitted(const Shape& from, Shape frame) {
  if (is_near(from.aspect(), frame.aspect())) return frame;
  const double ratio = from.aspect() / frame.aspect();
  int& side = ratio < 1 ? frame.width : frame.height;
  side = 2 * static_cast<int>(std::max(std::lround(side * std::min(ratio, 1 / ratio) / 2), 1L));
  return frame;
}

// Light up to 0.6 of white stays as it is, and the rest is bent down to fit.
std::string tone_mapping(const Colours& from, const Colours& to) {
  return fmt::format(
      "format=yuv420p16le,"
      "zscale=pin={}:tin={}:min={}:rin={}:p=bt709:t=linear:m=gbr:r=pc:npl={},format=gbrpf32le,"
      "tonemap=mobius:param=0.6:desat=0:peak={},"
      "zscale=pin=bt709:tin=linear:p=bt709:t={}:m={}:r={}:d=ordered",
      av_color_primaries_name(from.primaries), av_color_transfer_name(from.transfer),
      av_color_space_name(from.matrix == AVCOL_SPC_BT2020_CL ? AVCOL_SPC_BT2020_NCL : from.matrix),
      name_of(from.range), kWhiteNits, kPeakNits / kWhiteNits, av_color_transfer_name(to.transfer),
      av_color_space_name(to.matrix), name_of(to.range));
}

}  // namespace

Shape Shape::of(const AVStream& stream) {
  Shape shape{stream.codecpar->width, stream.codecpar->height};
  for (const AVRational pixel :
       {stream.codecpar->sample_aspect_ratio, stream.sample_aspect_ratio}) {
    if (is_stated(pixel)) shape.pixel = pixel;
  }
  return shape;
}

// The container overrules the frames, until these say something new.
Shape Shape::of(const AVFrame& frame, const AVStream& stream) {
  Shape shape{frame.width, frame.height, of(stream).pixel};
  const AVRational first = stream.codecpar->sample_aspect_ratio;
  const bool is_overruled = is_stated(stream.sample_aspect_ratio) &&
                            (!is_stated(first) || av_cmp_q(first, frame.sample_aspect_ratio) == 0);
  if (is_stated(frame.sample_aspect_ratio) && !is_overruled)
    shape.pixel = frame.sample_aspect_ratio;
  return shape;
}

bool Shape::has_pixels_like(const Shape& other) const {
  return is_near(av_q2d(pixel), av_q2d(other.pixel));
}

Colours Colours::of(const AVFrame& frame) {
  Colours colours{frame.color_primaries, frame.color_trc, frame.colorspace,
                  frame.color_range == AVCOL_RANGE_JPEG ? AVCOL_RANGE_JPEG : AVCOL_RANGE_MPEG};
  const auto is_named = [](const char* name) {
    return name != nullptr && name != std::string_view("unknown") &&
           name != std::string_view("reserved");
  };
  if (!is_named(av_color_transfer_name(colours.transfer))) colours.transfer = AVCOL_TRC_BT709;
  const bool is_pal = frame.height == 576 || frame.height == 288;
  if (!is_named(av_color_space_name(colours.matrix)) || colours.matrix == AVCOL_SPC_RGB) {
    const bool is_small = frame.width < 1280 && frame.height <= 576 && !is_rgb(frame.format);
    colours.matrix = is_hdr(colours.transfer) ? AVCOL_SPC_BT2020_NCL
                     : is_small               ? AVCOL_SPC_SMPTE170M
                                              : AVCOL_SPC_BT709;
  }
  if (!is_named(av_color_primaries_name(colours.primaries))) {
    // JPEG has the matrix of standard definition, but a computer's primaries.
    const bool is_television =
        colours.range == AVCOL_RANGE_MPEG && name_of(colours.matrix) == std::string_view("bt601");
    colours.primaries = colours.matrix == AVCOL_SPC_BT2020_NCL ? AVCOL_PRI_BT2020
                        : !is_television                       ? AVCOL_PRI_BT709
                        : is_pal                               ? AVCOL_PRI_BT470BG
                                                               : AVCOL_PRI_SMPTE170M;
  }
  return colours;
}

Colours Colours::for_video() const {
  return is_hdr(transfer) ? Colours() : Colours{primaries, transfer, matrix};
}

Colours Colours::for_jpeg() const {
  return {primaries, AVCOL_TRC_IEC61966_2_1, AVCOL_SPC_BT470BG, AVCOL_RANGE_JPEG};
}

bool is_hdr(AVColorTransferCharacteristic transfer) {
  return transfer == AVCOL_TRC_SMPTE2084 || transfer == AVCOL_TRC_ARIB_STD_B67;
}

std::string conversion(const AVFrame& frame, const AVStream& stream, const Shape& to,
                       const Colours& colours) {
  const Colours from = Colours::of(frame);
  const bool maps_tones = is_hdr(from.transfer);
  const Colours& scaled = maps_tones ? from : colours;
  const Shape inner = fitted(Shape::of(frame, stream), to);
  std::string filters = fmt::format(
      "scale={}:{}:flags=bicubic:in_color_matrix={}:out_color_matrix={}:out_range={},", inner.width,
      inner.height, name_of(from.matrix), name_of(scaled.matrix), name_of(scaled.range));
  if (maps_tones) filters += tone_mapping(from, colours) + ',';
  filters += colours.range == AVCOL_RANGE_JPEG ? "format=yuvj420p" : "format=yuv420p";
  if (inner.width != to.width || inner.height != to.height)
    filters += fmt::format(",pad={}:{}:-1:-1", to.width, to.height);
  return filters + fmt::format(",setsar={}/{}:max=65535", to.pixel.num, to.pixel.den);
}

}  // namespace nadcast
