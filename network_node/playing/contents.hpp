// What a title offers besides its stream: itself as one MP4, its subtitles and its thumbnail.
#pragma once

#include "http/content.hpp"
#include "network_node/reading/playable.hpp"

namespace nadcast {

// A file's bytes, or a title's MP4. With `audio`, that track is the one that players take.
Result<Content> whole_of(const Playable& playable, std::optional<uint32_t> audio);

Result<Content> subtitles_of(const Playable& playable, uint32_t number);
Result<Content> thumbnail_of(const Playable& playable);

}  // namespace nadcast
