// A title's subtitles as a WebVTT file.
#pragma once

#include <string>

#include "messages/media.capnp.h"

namespace nadcast {

std::string webvtt(wire::Subtitles::Reader subtitles);

}  // namespace nadcast
