// A title's subtitles as a WebVTT file.
#pragma once

#include <string>

#include "messages/media.capnp.h"

namespace nadcast {

// Its times count from `from_us` in the title, and it lacks the cues that are over by then.
std::string webvtt(wire::Subtitles::Reader subtitles, uint64_t from_us = 0);

}  // namespace nadcast
