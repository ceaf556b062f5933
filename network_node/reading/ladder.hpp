// A title and those of its renditions that can be played in its place.
#pragma once

#include "media/playlist.hpp"
#include "network_node/reading/playable.hpp"

namespace nadcast {

class Ladder {
 public:
  // `renditions` are by falling height. Null ones, and any with other segments, are left out.
  explicit Ladder(PlayableRef original, const std::vector<PlayableRef>& renditions = {});

  // Rung 0 is the original.
  const PlayableRef& operator[](size_t rung) const { return rungs_[rung]; }
  const Playable& original() const { return *rungs_.front(); }
  // The highest that players are offered. That is not the original if it has another codec.
  size_t top() const { return top_; }
  size_t bottom() const { return rungs_.size() - 1; }

  std::optional<size_t> rung_of(TitleId origin) const;
  // Such as "480p/". Empty for the original.
  std::string folder_of(size_t rung) const;
  std::optional<size_t> rung_in(std::string_view folder_name) const;
  // Empty if there is only the original.
  std::vector<Variant> variants(std::optional<uint32_t> most_lines = {}) const;

 private:
  std::vector<PlayableRef> rungs_;
  size_t top_ = 0;
};

}  // namespace nadcast
