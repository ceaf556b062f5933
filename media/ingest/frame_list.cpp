#include "media/ingest/frame_list.hpp"

#include <bit>

namespace nadcast {
namespace {

using namespace mp4;

// From the one trun box that the muxer gives a track without gaps in its data.
std::vector<uint32_t> sample_sizes(std::span<const uint8_t> fragment) {
  const size_t traf = find_box(fragment, find_box(fragment, 0, "moof") + kBoxHeaderSize, "traf");
  const size_t tfhd = find_box(fragment, traf + kBoxHeaderSize, "tfhd");
  const size_t trun = find_box(fragment, traf + kBoxHeaderSize, "trun");
  const uint32_t flags = word_at(fragment, trun + 8);
  const auto bytes_for = [](uint32_t fields) { return size_t{4} * std::popcount(fields); };
  std::vector<uint32_t> sizes(word_at(fragment, trun + 12));
  for (size_t i = 0; i < sizes.size(); ++i) {
    const size_t entry = trun + 16 + bytes_for(flags & 0x5) + i * bytes_for(flags & 0xf00);
    sizes[i] = word_at(fragment, (flags & 0x200) != 0
                                     ? entry + bytes_for(flags & 0x100)
                                     : tfhd + 16 + bytes_for(word_at(fragment, tfhd + 8) & 0xa));
  }
  return sizes;
}

// The first two bytes of the frame's first slice.
std::optional<std::pair<uint8_t, uint8_t>> slice_header(std::span<const uint8_t> frame,
                                                        const AVCodecParameters& codec) {
  const bool is_h264 = codec.codec_id == AV_CODEC_ID_H264;
  const int place = is_h264 ? 4 : 21;
  const bool is_configured = codec.extradata_size > place && codec.extradata[0] == 1;
  const size_t length_bytes = is_configured ? (codec.extradata[place] & 3) + 1 : 4;
  for (size_t at = 0; at + length_bytes + 2 <= frame.size();) {
    size_t length = 0;
    for (size_t i = 0; i < length_bytes; ++i) length = length << 8 | frame[at++];
    const int type = is_h264 ? frame[at] & 0x1f : frame[at] >> 1 & 0x3f;
    if (is_h264 ? type >= 1 && type <= 5 : type < 32) return std::pair(frame[at], frame[at + 1]);
    at += length;
  }
  return std::nullopt;
}

// H.264 says so in nal_ref_idc. HEVC says it only of the frame's own temporal layer, and so for
// certain only of the highest.
void mark_references(std::span<ListedFrame> frames, std::span<const uint8_t> fragment,
                     const AVCodecParameters& codec) {
  std::vector<int> layers(frames.size(), -1);
  int highest_layer = 0;
  for (size_t i = 0; i < frames.size(); ++i) {
    const auto header = slice_header(fragment.subspan(frames[i].offset, frames[i].size), codec);
    if (!header) continue;
    const int type = header->first >> 1 & 0x3f;
    const bool is_h264 = codec.codec_id == AV_CODEC_ID_H264;
    const int layer = is_h264 ? 0 : header->second & 7;
    frames[i].opens_gop = is_h264 && frames[i].is_key && (header->first & 0x1f) != 5;
    highest_layer = std::max(highest_layer, layer);
    if (is_h264 ? (header->first & 0x60) == 0 : type < 16 && type % 2 == 0) layers[i] = layer;
  }
  for (size_t i = 0; i < frames.size(); ++i) frames[i].is_disposable = layers[i] == highest_layer;
}

}  // namespace

void locate_frames(std::span<ListedFrame> frames, std::span<const uint8_t> fragment,
                   uint64_t offset, const AVCodecParameters& codec) {
  const std::vector<uint32_t> sizes = sample_sizes(fragment);
  // A frame that the muxer found nothing in is missing. Such a fragment has nothing to scan.
  if (sizes.size() != frames.size()) return;
  uint64_t next = find_box(fragment, 0, "mdat") + kBoxHeaderSize;
  for (size_t i = 0; i < frames.size(); ++i) {
    frames[i].offset = std::exchange(next, next + sizes[i]);
    frames[i].size = sizes[i];
  }
  if (next > fragment.size()) throw MediaError("a fragment is shorter than its frames");
  if (codec.codec_id == AV_CODEC_ID_H264 || codec.codec_id == AV_CODEC_ID_HEVC)
    mark_references(frames, fragment, codec);
  for (ListedFrame& frame : frames) frame.offset += offset;
}

}  // namespace nadcast
