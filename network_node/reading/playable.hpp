// A title's record and manifest, checked against each other, with the map of each of its levels.
#pragma once

#include <map>

#include "media/timeline.hpp"
#include "network_node/reading/level.hpp"
#include "striping/schedule/pace.hpp"

namespace nadcast {

struct Playable {
  Record<wire::Manifest> manifest;  // Empty, for a file.
  std::shared_ptr<const Level> level;
  Duration longest_segment{};  // Of the first track.
  std::map<uint8_t, std::shared_ptr<const Level>> scan_levels;
  std::vector<Record<wire::Manifest>>
      pages;                        // Of a recording, so that a revision need not read them again.
  std::vector<Timeline> timelines;  // Of each track, if it was recorded.
  std::vector<TitleId> renditions;  // By origin, the largest first.

  const Title& title() const { return *level->title; }
  wire::Presentation::Reader presentation() const { return manifest->getPresentation(); }

  // How far a stream must be ahead of what is shown: the longest segment with the others of its
  // time, a stripe in case one has to be decoded, and a round.
  Unit lead() const {
    const Duration unit(std::max(title().record->getUnitUs(), 1U));
    const auto segment = title().has_equal_units()
                             ? title().record->getBurstUnits()
                             : static_cast<Unit>((longest_segment + unit - 1us) / unit);
    return segment + title().layout.data_shards() + 1;
  }

  // At its stream's pace, rounded up.
  Unit units_in(uint32_t rounds) const {
    return (rounds * title().laps() + kLapsPerCycle - 1) / kLapsPerCycle;
  }

  // A rolling recording offers less than it holds. Empty for the very beginning.
  std::optional<double> start_for(Duration asked) const;
  uint64_t first_offset() const;

  // Tells it from another title that had its name.
  std::string etag() const;
  // Shares the manifest's memory.
  Bytes bytes_of(capnp::Data::Reader data) const {
    return manifest.bytes().slice(data.begin() - manifest.bytes().data(), data.size());
  }
};

using PlayableRef = std::shared_ptr<const Playable>;

// Fails unless the stripes rise, fit their shards, and every segment lies within them.
Result<> check_manifest(wire::Manifest::Reader manifest, uint32_t data_shards);

// Whether all segments lie within these bytes of level 1.
bool lies_within(wire::Presentation::Reader presentation, uint64_t begin, uint64_t end);

// Null if the record does not describe one.
std::shared_ptr<const Level> manifest_level_of(const TitleRef& title);

// `pages` are the stripes of level 0. The first does not look at the tracks, and the second does.
Result<Playable> map_levels(const TitleRef& title, std::vector<Record<wire::Manifest>> pages);
Result<Playable> make_playable(const TitleRef& title, std::vector<Record<wire::Manifest>> pages);
PlayableRef playable_file(const TitleRef& file);

inline Error damaged_manifest() {
  return {Cause::DAMAGED, "the title's manifest is malformed"};
}

}  // namespace nadcast
