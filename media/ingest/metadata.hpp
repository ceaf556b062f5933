// What an input says about its tracks and chapters.
#pragma once

#include "media/ingest/libav.hpp"
#include "messages/media.capnp.h"

namespace nadcast {

// Each is empty when unknown.
std::string language_of(const AVStream& stream);
std::string name_of(const AVStream& stream);

wire::TrackRole role_of(const AVStream& stream);
// The flags by which libavformat's MP4 muxer knows the role.
int disposition_for(wire::TrackRole role);

// For notes, such as "track 4 (subtitle, dvd_subtitle, fra)".
std::string describe_stream(const AVStream& stream);

// `origin` is the input's time at which the title starts. The presentation has its duration.
// Returns how many chapters were too many.
size_t describe_chapters(const AVFormatContext& input, Micros origin,
                         wire::Presentation::Builder presentation);

}  // namespace nadcast
