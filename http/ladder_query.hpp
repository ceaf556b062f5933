// What the request for a ladder may say. The gateway checks it, and hands it on to a network node.
#pragma once

#include "http/url.hpp"

namespace nadcast {

struct LadderQuery {
  std::vector<uint32_t> heights;  // The largest first. Empty for the usual ones.
  bool is_synthetic = false;      // The body is the lab's rendition, of the one height.

  // Such as "480,360p".
  static Result<std::vector<uint32_t>> parse_heights(std::string_view list);
  static Result<LadderQuery> parse(const Target& target);
  std::string text() const;
};

}  // namespace nadcast
