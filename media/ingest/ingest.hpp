// The whole of ingest. A survey of the input gives the plan, and then it runs as a pipeline:
//
//   Input -> Demuxer -> a Converter for each track -> Segmenter -> LevelWriter -> Events
#pragma once

#include "media/ingest/events.hpp"
#include "media/ingest/spool.hpp"
#include "media/ingest/subtitles.hpp"
#include "media/ingest/track_plan.hpp"

namespace nadcast {

struct IngestChoices {
  CodecPolicy policy = CodecPolicy::copy_what_plays;
  int programme = 0;  // Of a transport stream. 0 leaves the choice to ingest.
};

// Sends notes and chunks, and then `finished`. Throws when the upload cannot become a title.
// An upload's `io` is that of its `spool`. A broadcast has no spool, and sends `added` after each
// run. It may continue a `stored` one.
void ingest(AVIOContext* io, const Spool* spool, std::span<const Sidecar> sidecars,
            IngestChoices choices, Events& events,
            std::optional<wire::IngestBrief::Reader> stored = {});

}  // namespace nadcast
