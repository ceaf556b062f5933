// Level 1 as an MP4 that is not fragmented, for GStreamer, which cannot seek in fragments over
// HTTP. Its header lists every frame, and takes all of the level for one mdat.
#pragma once

#include <optional>

#include "media/mp4_boxes.hpp"
#include "messages/media.capnp.h"

namespace nadcast {

// `header` is ftyp and moov. Returns it with each track's table of frames, in a box that players
// skip. Leaves them out if they would make the manifest too large.
ByteBuffer with_frame_tables(ByteBuffer header, std::span<const ByteView> tables);

// Nothing if the title has no tables of frames. Throws MediaError.
std::optional<ByteBuffer> plain_header(wire::Presentation::Reader presentation);

}  // namespace nadcast
