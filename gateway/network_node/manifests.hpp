// The titles that a network node is ready to play: their records from the file manager and their
// manifests from the disks, kept while they are in use.
#pragma once

#include "actors/calls.hpp"
#include "gateway/network_node/range_read.hpp"

namespace nadcast {

struct Playable {
  Record<wire::Manifest> manifest;  // Empty, for a file.
  std::shared_ptr<const Level> level;
  Duration longest_segment;  // Of the first track.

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

  // Shares the manifest's memory.
  Bytes bytes_of(capnp::Data::Reader data) const {
    return manifest.bytes().slice(data.begin() - manifest.bytes().data(), data.size());
  }
};

using PlayableRef = std::shared_ptr<const Playable>;

// Fails unless the stripes rise, fit their shards, and every segment lies within them.
Result<> check_manifest(wire::Manifest::Reader manifest, uint32_t data_shards);

std::shared_ptr<const Level> manifest_level_of(const TitleRef& title);

class Manifests {
 public:
  using OnPlayable = std::function<void(const Result<PlayableRef>&)>;

  // `on_removed` tells of a copy that was ready, and has turned out to be gone.
  Manifests(ReadContext& context, Calls& calls, std::string file_manager,
            std::function<void(TitleId)> on_removed);

  // Gives the title's current copy, or for a few seconds after a restripe the one before.
  void with_title(TitleId origin, OnPlayable use);
  void with_copy(TitleId origin, TitleId copy, OnPlayable use);

  void forget(TitleId copy);

  // Moves on to the copy's successor. True once nothing here reads it any more.
  bool release(TitleId copy);

  void drop_unused_since(Time time);

 private:
  struct Ready {
    PlayableRef playable;
    Time used;
    Time looked_up;
  };
  struct Load {
    std::vector<OnPlayable> waiters;
    TitleRef title;
    std::unique_ptr<RangeRead> read;
    std::string bytes;
  };

  void load(TitleId id, OnPlayable use);
  void look_up(TitleId id, Calls::OnAnswer on_answer);
  void on_found(TitleId id, const Result<wire::Envelope::Reader>& answer);
  void pull(TitleId id);
  void finish(TitleId id, const Result<PlayableRef>& playable);

  ReadContext& context_;
  Calls& calls_;
  std::string file_manager_;
  std::function<void(TitleId)> on_removed_;
  // By origin.
  std::map<TitleId, Ready> ready_;
  std::map<TitleId, Load> loads_;

  // By copy. Whatever reads one holds its record.
  std::multimap<TitleId, std::weak_ptr<const Title>> in_use_;
};

}  // namespace nadcast
