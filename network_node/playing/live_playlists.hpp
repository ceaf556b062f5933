// What a request for a recording's media playlist is to wait for, and what it then lists.
//
// A player is told of all that it may play, from its start or from the very beginning. Two kinds
// cannot start where such a playlist says, and so are at first told of less.
#pragma once

#include "http/play_path.hpp"
#include "network_node/playing/viewer.hpp"

namespace nadcast {

// Players begin a live playlist so many segments from its end, and Chromium refuses one with fewer.
inline constexpr uint32_t kLiveSegments = 3;

class LivePlaylist {
 public:
  static Result<LivePlaylist> asked_for(const HttpRequest& request, const Target& target,
                                        const ViewerPath& path, const Playable& original,
                                        uint32_t track);

  // For the master playlist of a viewer who follows the live edge. It may be empty.
  static std::string start_tag(const HttpRequest& request, const Playable& playable,
                               ClusterTime now);

  bool is_ready(const Playable& playable) const;
  Duration patience() const;
  // `viewer` is null if the node does not know it, or if it is shared.
  std::string text(const Playable& playable, Viewer* viewer) const;

 private:
  enum class Player {
    kStandard,
    kFirstLoad,  // The first release's `load`, which takes each segment for a fragment of the MP4.
    kIgnoresStart,  // It begins near the end of the first playlist that it gets.
    kChromium,      // It does that too, and again whenever more than three segments are new.
  };

  static Player player_of(const HttpRequest& request);

  Player player_ = Player::kStandard;
  uint32_t track_ = 0;
  Duration start_{};
  bool is_at_edge_ = false;
  bool drops_segments_ = false;
  // Of a blocking reload.
  std::optional<uint32_t> segment_;
  std::optional<uint32_t> part_;
  bool skips_old_ = false;
};

// Where a viewer who follows the live edge is taken to begin.
uint64_t offset_near_edge(const Playable& playable);

}  // namespace nadcast
