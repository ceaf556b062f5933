// Tells a whole file from one that is cut off, by the sizes that it states of itself.
#pragma once

#include "media/ingest/libav.hpp"

namespace nadcast {

// kUnstated is of a file that was written to a pipe, and whose header is not to be believed.
enum class Wholeness { kWhole, kCutOff, kUnstated, kUnknown };

// Of MP4, Matroska, AVI, WAV and AIFF. It moves the position in `file`.
Wholeness wholeness_of(AVIOContext& file);

}  // namespace nadcast
