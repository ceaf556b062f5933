// What a title's HLS segments should be, learned from its MP4, which holds the same fragments but
// is served without streams, admission or playlists.
#pragma once

#include "lab/cluster_client.hpp"

namespace nadcast {

struct Fingerprint {
  uint64_t size = 0;
  uint32_t crc = 0;

  static Fingerprint of(std::string_view bytes);
  auto operator<=>(const Fingerprint&) const = default;
};

// For each track, in the MP4's order, its first `wanted[track]` fragments: fewer if it has no more.
// Reads no further than that. `on_progress` gets the share found so far.
Result<std::vector<std::vector<Fingerprint>>> fingerprint_fragments(
    ClusterClient& cluster, const std::string& title, const std::vector<size_t>& wanted,
    const std::function<void(double)>& on_progress);

}  // namespace nadcast
