#include "media/ingest/codec_string.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <span>

namespace nadcast {
namespace {

// The first `size` bytes in the box of this type. In a header of one track the names of the codec
// boxes occur nowhere else.
std::span<const uint8_t> box_start(const ByteBuffer& init, std::string_view type, size_t size) {
  const auto name = std::ranges::search(init, type);
  if (name.empty() || static_cast<size_t>(init.end() - name.end()) < size) {
    throw MediaError(fmt::format("the track lacks its codec configuration ({})", type));
  }
  return {name.end(), size};
}

std::string sample_entry_name(const ByteBuffer& init) {
  const auto name = box_start(init, "stsd", 16).subspan(12);
  return {name.begin(), name.end()};
}

// ISO/IEC 14496-15, annex E.3.
std::string hevc_parameters(std::span<const uint8_t> config) {
  uint32_t compatibility = 0;
  for (unsigned bit = 0; bit < 32; ++bit) {
    compatibility |= (config[2 + bit / 8] >> (7 - bit % 8) & 1U) << bit;
  }
  std::string text = fmt::format(".{}.{:X}.{}{}", config[1] & 0x1f, compatibility,
                                 (config[1] & 0x20) != 0 ? 'H' : 'L', config[12]);
  auto constraints = config.subspan(6, 6);
  while (!constraints.empty() && constraints.back() == 0) {
    constraints = constraints.first(constraints.size() - 1);
  }
  for (const uint8_t byte : constraints) text += fmt::format(".{:02X}", byte);
  return text;
}

std::string av1_parameters(std::span<const uint8_t> config) {
  const int bit_depth = 8 + (config[2] >> 5 & 2) + (config[2] >> 4 & 2);
  return fmt::format(".{}.{:02}{}.{:02}", config[1] >> 5, config[1] & 0x1f,
                     (config[2] & 0x80) != 0 ? 'H' : 'M', bit_depth);
}

}  // namespace

std::string codec_string(const AVCodecParameters& codec, const ByteBuffer& init) {
  std::string name = sample_entry_name(init);
  switch (codec.codec_id) {
    case AV_CODEC_ID_H264: {
      const auto config = box_start(init, "avcC", 4);
      return fmt::format("{}.{:02x}{:02x}{:02x}", name, config[1], config[2], config[3]);
    }
    case AV_CODEC_ID_HEVC:
      return name + hevc_parameters(box_start(init, "hvcC", 13));
    case AV_CODEC_ID_AV1:
      return name + av1_parameters(box_start(init, "av1C", 3));
    case AV_CODEC_ID_VP9: {
      const auto config = box_start(init, "vpcC", 7);
      return fmt::format("{}.{:02}.{:02}.{:02}", name, config[4], config[5], config[6] >> 4);
    }
    case AV_CODEC_ID_MPEG4:
      return "mp4v.20";
    case AV_CODEC_ID_MPEG2VIDEO:
      return "mp4v.61";
    case AV_CODEC_ID_AAC:
      // libavcodec's profile is the audio object type less one.
      return fmt::format("mp4a.40.{}", codec.profile >= 0 ? codec.profile + 1 : 2);
    case AV_CODEC_ID_MP2:
    case AV_CODEC_ID_MP3:
      return codec.sample_rate > 24'000 ? "mp4a.6B" : "mp4a.69";
    case AV_CODEC_ID_OPUS:
      return "opus";
    case AV_CODEC_ID_FLAC:
      return "flac";
    default:
      return name;
  }
}

}  // namespace nadcast
