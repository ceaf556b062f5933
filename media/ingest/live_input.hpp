// A live source as libavformat reads it: a pipe, in which there is no going back.
#pragma once

#include "media/ingest/libav.hpp"

namespace nadcast {

// Reads standard input.
Io open_live_input();

}  // namespace nadcast
