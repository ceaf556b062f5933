// Opens an upload as a media container, judging by its content alone, and refuses all else.
#pragma once

#include "media/ingest/libav.hpp"

namespace nadcast {

// Throws, and says what it is, unless it is a container. Leaves `io` at its start.
const AVInputFormat& probe_container(AVIOContext* io);

// The result has its streams' parameters filled in, and can open no other file or URL. `io` must
// outlive it.
Container open_container(AVIOContext* io, const AVInputFormat& format);

// The same for a file of SubRip, WebVTT or ASS, which has one stream. Null for anything else.
Container open_subtitles(AVIOContext* io);

}  // namespace nadcast
