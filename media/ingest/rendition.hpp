// Makes a smaller rendition of a stored title. Its picture is encoded again, with the same segments
// at the same times, and its sound is the title's own, byte for byte.
#pragma once

#include "media/ingest/events.hpp"

namespace nadcast {

// `level` gives the title's level 1, from the brief's offset on. Sends chunks, and then `finished`.
// Throws when the picture cannot be decoded.
void make_rendition(AVIOContext& level, wire::IngestBrief::Reader brief, int height,
                    Events& events);

}  // namespace nadcast
