// The titles that a network node is ready to play: their records from the file manager and their
// manifests from the disks, kept while they are in use.
#pragma once

#include "actors/calls.hpp"
#include "network_node/reading/ladder.hpp"
#include "network_node/reading/range_read.hpp"

namespace nadcast {

class Manifests {
 public:
  using OnPlayable = std::function<void(const Result<PlayableRef>&)>;
  using Parse = decltype(&make_playable);

  // `on_removed` tells of a copy that was ready, and has turned out to be gone. `on_revised` tells
  // of each revision and copy that is loaded, before anyone is given it. A title stays ready for as
  // long as it `is_watched`, so that its viewers play on while the file manager is away.
  Manifests(ReadContext& context, Calls& calls, Parse parse,
            std::function<void(TitleId)> on_removed,
            std::function<void(const PlayableRef&)> on_revised,
            std::function<bool(TitleId family)> is_watched);

  // Gives the title's current copy, or for a few seconds after a restripe the one before.
  void with_title(TitleId origin, OnPlayable use);
  // With those of the title's renditions that can be loaded. One that has failed before is not
  // waited for.
  void with_ladder(const PlayableRef& original, std::function<void(const Ladder&)> use);
  // Fails unless it is a title that has this name now.
  void with_named(TitleId origin, const std::string& name, OnPlayable use);
  void with_rendition(TitleId original, uint32_t height, OnPlayable use);
  // In that revision, or a later one.
  void with_copy(wire::Title::Reader copy, OnPlayable use);
  void on_title_revised(TitleId origin);

  void forget(TitleId copy);

  // Moves on to the copy's successor. True once nothing here reads it any more.
  bool release(TitleId copy);
  // The same for the revisions before this one.
  bool release_before(TitleId copy, uint32_t revision);

  void drop_unused_since(Time time);

 private:
  struct Ready {
    PlayableRef playable;
    Time used;
    Time looked_up;
  };
  struct Load {
    std::vector<OnPlayable> waiters;
    std::shared_ptr<const Level> level;
    std::vector<Record<wire::Manifest>> pages;
    std::unique_ptr<RangeRead> read;
    std::string bytes;
    std::vector<TitleId> renditions;
    bool is_stale = false;  // The title has been revised meanwhile.
  };

  bool is_needed(const Ready& ready) const;
  void make_room();
  void load(TitleId id, OnPlayable use);
  void look_up(TitleId id, Calls::OnAnswer on_answer);
  void on_found(TitleId id, const Result<wire::Envelope::Reader>& answer);
  void pull(TitleId id);
  void on_pages_read(TitleId id);
  void finish(TitleId id, const Result<PlayableRef>& playable);

  ReadContext& context_;
  Calls& calls_;
  Parse parse_;
  std::function<void(TitleId)> on_removed_;
  std::function<void(const PlayableRef&)> on_revised_;
  std::function<bool(TitleId)> is_watched_;
  // By origin.
  std::map<TitleId, Ready> ready_;
  std::map<TitleId, Load> loads_;
  std::map<TitleId, Time> failed_renditions_;  // With when each may be tried again.

  // By copy. Whatever reads one holds its record.
  std::multimap<TitleId, std::weak_ptr<const Title>> in_use_;
};

}  // namespace nadcast
