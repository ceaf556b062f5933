// What coded frames tell without being decoded.
#pragma once

#include <optional>
#include <set>

#include "media/ingest/libav.hpp"

namespace nadcast {

inline ByteView bytes_of(const AVPacket& packet) {
  return {packet.data, static_cast<size_t>(packet.size)};
}

inline ByteView extradata_of(const AVCodecParameters& codec) {
  return {codec.extradata, static_cast<size_t>(codec.extradata_size)};
}

// The configuration that the container gives the codec from this packet on. Usually empty.
ByteView new_extradata_in(const AVPacket& packet);

// Whether it is a key frame of H.264 that is no IDR picture.
bool opens_gop(const AVPacket& packet, const AVCodecParameters& codec);

// The bytes of a key frame that state its size and shape. Empty if it has none, or if this does not
// know the codec.
ByteView picture_header(const AVPacket& packet, const AVCodecParameters& codec);

// The parameter sets in H.264's avcC box. None if it is not one.
std::vector<ByteView> parameter_sets_in(ByteView avcc);

// Adds the channels of closed captions (ATSC A/53) that a frame of H.264 or HEVC uses, as HLS names
// them.
void find_captions(const AVPacket& packet, const AVCodecParameters& codec,
                   std::set<std::string>& channels);

// What an MP4's track of AAC has one of. Numbers are as in ISO/IEC 14496-3, section 1.6.
struct AacFormat {
  int object_type = 0;
  int rate_index = 0;
  int channel_configuration = 0;

  // From the packet's ADTS header, or the configuration that comes with it.
  static std::optional<AacFormat> announced_by(const AVPacket& packet);
  static std::optional<AacFormat> configured_by(ByteView extradata);

  // Of the core, which HE-AAC doubles. 0 if the stream spells it out.
  int sample_rate() const;
  // As libavutil names it. Null if the stream spells it out, or browsers do not know it.
  const char* layout() const;

  bool operator==(const AacFormat&) const = default;
};

}  // namespace nadcast
