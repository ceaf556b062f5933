// Whether a track can be copied: that is, whether the usual players would play it and seek in it as
// it is.
#pragma once

#include "media/ingest/track_plan.hpp"

namespace nadcast {

// Sets `transcode`. Sends a note with the reason for each track, unless that is copied and will
// play. Throws if `policy` demands a copy that MP4 cannot hold.
void choose_codecs(std::span<TrackPlan> tracks, CodecPolicy policy, const Events& events);

}  // namespace nadcast
