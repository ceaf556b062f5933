// Names a track's codec as RFC 6381 does, for the CODECS attribute of a playlist.
#pragma once

#include "media/ingest/libav.hpp"

namespace nadcast {

// `init` is the track's MP4 header, whose codec configuration is what players will go by.
std::string codec_string(const AVCodecParameters& codec, const ByteBuffer& init);

}  // namespace nadcast
