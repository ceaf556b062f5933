// The whole of ingest, as a pipeline:
//
//   Spool -> Demuxer -> a Converter for each track -> Segmenter -> LevelWriter -> Events
#pragma once

#include "media/ingest/events.hpp"
#include "media/ingest/spool.hpp"
#include "media/ingest/track_plan.hpp"

namespace nadcast {

// Sends notes and chunks, and then `finished`. Throws when the upload cannot become a title.
void ingest(Spool& spool, CodecPolicy policy, Events& events);

}  // namespace nadcast
