// Whether a track can be copied: that is, whether it would play through HLS in Chromium, ffplay
// and VLC as it is.
#pragma once

#include "media/ingest/track_plan.hpp"

namespace nadcast {

// Sends a note with the reason, unless the track is copied and will play. Throws if `policy`
// demands a copy that MP4 cannot hold. `origin` is the input's time at which the title starts.
bool must_transcode(const TrackPlan& track, Micros origin, CodecPolicy policy,
                    const Events& events);

}  // namespace nadcast
