// Silence, for filling gaps in sound. Browsers play audio frames back to back whatever their
// timestamps say, so a gap that is left open puts the sound ahead of the picture.
#pragma once

#include "media/ingest/libav.hpp"

namespace nadcast {

Frame silent_frame(const AVChannelLayout& layout, int sample_format, int sample_rate, int samples);

// One coded frame of silence that fits into this AAC stream.
Packet silent_aac_packet(const AVCodecParameters& stream);

}  // namespace nadcast
