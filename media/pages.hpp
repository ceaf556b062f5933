// A recording's manifest, which comes in pages that each list only what is new.
#pragma once

#include <span>

#include "media/mp4_boxes.hpp"
#include "messages/message.hpp"

namespace nadcast {

// The pages as one, in their order, without what lies before the levels' spans. Those that `held`
// does not name are whole. Throws MediaError unless all pages have the same tracks and levels.
Record<wire::Manifest> join_pages(std::span<const Record<wire::Manifest>> pages,
                                  capnp::List<wire::LevelSpan>::Reader held = {});

// What a recording has from this offset of level 1 on.
Record<wire::Presentation> part_from(const Record<wire::Manifest>& joined, uint64_t offset);

// The header of the MP4 whose other bytes are level 1 from `offset` on, before which `joined` has
// nothing. Throws MediaError.
ByteBuffer indexed_header(wire::Presentation::Reader joined, uint64_t offset);

}  // namespace nadcast
