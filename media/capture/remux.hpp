// Turns a live source into MPEG-TS, in which the next connection's stream can follow this one's.
#pragma once

#include <functional>

#include "media/capture/rtmp_session.hpp"
#include "media/ingest/libav.hpp"

namespace nadcast {

// Is given whole packets of MPEG-TS. Gives false if it wants no more.
using TransportSink = std::function<bool(std::span<const uint8_t>)>;

// Until the input ends. Throws MediaError.
void remux(AVFormatContext& input, const TransportSink& sink);
// For a session that has been accepted.
void remux(RtmpSession& session, const TransportSink& sink);

}  // namespace nadcast
