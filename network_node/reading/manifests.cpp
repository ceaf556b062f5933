#include "network_node/reading/manifests.hpp"

namespace nadcast {
namespace {

constexpr size_t kMaxReady = 1024;
constexpr Duration kFindTimeout = 4s;
constexpr Duration kLookUpAgainAfter = 5s;
constexpr Duration kLookUpRecordingAfter = 2s;
constexpr Duration kTryRenditionAgainAfter = 5s;

std::vector<TitleId> renditions_in(wire::Found::Reader found) {
  std::vector<TitleId> origins;
  for (const auto rendition : found.getRenditions())
    origins.push_back(TitleId{rendition.getOrigin()});
  return origins;
}

}  // namespace

Manifests::Manifests(ReadContext& context, Calls& calls, Parse parse,
                     std::function<void(TitleId)> on_removed,
                     std::function<void(const PlayableRef&)> on_revised,
                     std::function<bool(TitleId family)> is_watched)
    : context_(context),
      calls_(calls),
      parse_(parse),
      on_removed_(std::move(on_removed)),
      on_revised_(std::move(on_revised)),
      is_watched_(std::move(is_watched)) {}

void Manifests::with_title(TitleId origin, OnPlayable use) {
  const auto found = ready_.find(origin);
  if (found == ready_.end()) return load(origin, std::move(use));
  Ready& ready = found->second;
  ready.used = context_.ports.now();
  // Word of a removal, a restripe or a revision can be lost. The request does not wait for the
  // answer.
  const Title& title = ready.playable->title();
  if (ready.used - ready.looked_up >
      (title.is_live() ? kLookUpRecordingAfter : kLookUpAgainAfter)) {
    ready.looked_up = ready.used;
    look_up(origin, [this, origin, copy = title.id, revision = title.record->getRevision(),
                     renditions = ready.playable->renditions](const auto& answer) {
      if (!answer) return;
      if (!answer->getFound().hasTitle()) return on_removed_(copy);
      if (answer->getFound().getTitle().getId() != raw(copy)) return void(release(copy));
      if (answer->getFound().getTitle().getRevision() > revision ||
          renditions_in(answer->getFound()) != renditions)
        on_title_revised(origin);
    });
  }
  use(PlayableRef(ready.playable));
}

void Manifests::with_ladder(const PlayableRef& original, std::function<void(const Ladder&)> use) {
  const std::vector<TitleId>& origins = original->renditions;
  if (origins.empty()) return use(Ladder(original));
  struct Gathering {
    std::vector<PlayableRef> renditions;
    size_t awaited;
    std::function<void(const Ladder&)> use;
  };
  const auto gathering = std::make_shared<Gathering>(std::vector<PlayableRef>(origins.size()),
                                                     origins.size(), std::move(use));
  for (size_t i = 0; i < origins.size(); ++i) {
    const auto on_rendition = [gathering, original, i](const PlayableRef& rendition) {
      gathering->renditions[i] = rendition;
      if (--gathering->awaited == 0) gathering->use(Ladder(original, gathering->renditions));
    };
    const TitleId origin = origins[i];
    if (const auto failed = failed_renditions_.find(origin); failed != failed_renditions_.end()) {
      if (context_.ports.now() >= failed->second) {
        failed->second = context_.ports.now() + kTryRenditionAgainAfter;
        if (!loads_.contains(origin)) load(origin, [](const auto& /*playable*/) {});
      }
      on_rendition(nullptr);
      continue;
    }
    with_title(origin, [this, origin, on_rendition](const Result<PlayableRef>& rendition) {
      if (!rendition) failed_renditions_[origin] = context_.ports.now() + kTryRenditionAgainAfter;
      on_rendition(rendition.value_or(nullptr));
    });
  }
}

void Manifests::with_named(TitleId origin, const std::string& name, OnPlayable use) {
  load(origin, [name, use = std::move(use)](const Result<PlayableRef>& playable) {
    const bool is_other =
        playable && ((*playable)->title().name != name || (*playable)->title().is_file());
    use(is_other ? fail(Cause::NOT_FOUND, "the title has been renamed or replaced") : playable);
  });
}

void Manifests::with_rendition(TitleId original, uint32_t height, OnPlayable use) {
  look_up(original, [=, this, use = std::move(use)](const Result<wire::Envelope::Reader>& answer) {
    if (!answer) return use(fail(answer.error()));
    for (const auto rendition : answer->getFound().getRenditions()) {
      if (rendition.getHeight() == height) return with_title(TitleId{rendition.getOrigin()}, use);
    }
    use(fail(Cause::NOT_FOUND, "the title has no rendition of that height in this cluster"));
  });
}

void Manifests::with_copy(wire::Title::Reader record, OnPlayable use) {
  const TitleId origin = origin_of(record);
  const TitleId copy{record.getId()};
  const auto found = ready_.find(origin);
  if (found != ready_.end() && found->second.playable->title().id == copy &&
      found->second.playable->title().record->getRevision() >= record.getRevision())
    return with_title(origin, std::move(use));
  const OnPlayable use_if_same = [copy, use = std::move(use)](const Result<PlayableRef>& playable) {
    const bool moved = playable && (*playable)->title().id != copy;
    use(moved ? fail(Cause::CONFLICT, "the title has been restriped meanwhile") : playable);
  };
  if (!loads_.contains(origin)) return load(origin, use_if_same);
  // The load that is under way may have found an earlier revision.
  load(origin, [=, this](const auto& /*playable*/) { load(origin, use_if_same); });
}

void Manifests::on_title_revised(TitleId origin) {
  if (const auto loading = loads_.find(origin); loading != loads_.end()) {
    loading->second.is_stale = true;
  } else if (ready_.contains(origin)) {
    load(origin, [](const auto& /*playable*/) {});
  }
}

void Manifests::forget(TitleId copy) {
  std::erase_if(ready_,
                [&](const auto& entry) { return entry.second.playable->title().id == copy; });
}

bool Manifests::release(TitleId copy) {
  const auto ready = std::ranges::find(
      ready_, copy, [](const auto& entry) { return entry.second.playable->title().id; });
  // Its viewers' requests need an answer at every moment, with or without a file manager.
  if (ready != ready_.end() && is_needed(ready->second)) {
    if (!loads_.contains(ready->first)) load(ready->first, [](const auto& /*playable*/) {});
  } else if (ready != ready_.end()) {
    ready_.erase(ready);
  }
  const auto [begin, end] = in_use_.equal_range(copy);
  return std::all_of(begin, end, [](const auto& entry) { return entry.second.expired(); });
}

bool Manifests::release_before(TitleId copy, uint32_t revision) {
  const auto is_earlier = [&](const Title& title) {
    return title.id == copy && title.record->getRevision() < revision;
  };
  for (const auto& [origin, ready] : ready_) {
    if (!is_earlier(ready.playable->title())) continue;
    on_title_revised(origin);
    return false;
  }
  const auto [begin, end] = in_use_.equal_range(copy);
  return std::none_of(begin, end, [&](const auto& entry) {
    const TitleRef title = entry.second.lock();
    return title && is_earlier(*title);
  });
}

// A viewer may hold the copy before this one, and so not count among its users.
bool Manifests::is_needed(const Ready& ready) const {
  return ready.playable.use_count() > 1 || is_watched_(ready.playable->title().family());
}

// "max_viewers" bounds those that are needed.
void Manifests::make_room() {
  auto oldest = ready_.end();
  for (auto next = ready_.begin(); next != ready_.end(); ++next) {
    if ((oldest == ready_.end() || next->second.used < oldest->second.used) &&
        !is_needed(next->second))
      oldest = next;
  }
  if (oldest != ready_.end()) ready_.erase(oldest);
}

void Manifests::drop_unused_since(Time time) {
  std::erase_if(ready_, [&](const auto& entry) {
    return entry.second.used < time && !is_needed(entry.second);
  });
  std::erase_if(in_use_, [](const auto& entry) { return entry.second.expired(); });
  std::erase_if(failed_renditions_, [&](const auto& entry) { return entry.second < time; });
}

void Manifests::load(TitleId id, OnPlayable use) {
  std::vector<OnPlayable>& waiters = loads_[id].waiters;
  waiters.push_back(std::move(use));
  if (waiters.size() > 1) return;
  look_up(id, [this, id](const Result<wire::Envelope::Reader>& answer) { on_found(id, answer); });
}

void Manifests::look_up(TitleId id, Calls::OnAnswer on_answer) {
  calls_.call(
      context_.membership, kFindTimeout,
      [id](Message& message) { message->initFindTitle().setOrigin(raw(id)); },
      std::move(on_answer));
}

void Manifests::on_found(TitleId id, const Result<wire::Envelope::Reader>& answer) {
  if (!answer) return finish(id, fail(answer.error()));
  if (!answer->getFound().hasTitle()) return finish(id, fail(title_removed()));
  const Result<TitleRef> title = Title::from(answer->getFound().getTitle());
  if (!title) return finish(id, fail(damaged_manifest()));
  in_use_.emplace((*title)->id, *title);
  if ((*title)->is_file()) return finish(id, playable_file(*title));
  Load& load = loads_.at(id);
  load.level = manifest_level_of(*title);
  load.renditions = renditions_in(answer->getFound());
  if (!load.level) return finish(id, fail(damaged_manifest()));
  const StripeMap& map = load.level->map;
  if (const auto ready = ready_.find(id);
      ready != ready_.end() && ready->second.playable->title().id == (*title)->id) {
    const Playable& before = *ready->second.playable;
    // Only its ladder can have changed, and newcomers should have that at once.
    if (before.title().record->getRevision() == (*title)->record->getRevision() &&
        before.title().name == (*title)->name) {
      auto same = std::make_shared<Playable>(before);
      same->renditions = load.renditions;
      return finish(id, std::move(same));
    }
    const size_t first =
        before.pages.empty() ? 0 : before.title().record->getLevels()[0].getFirstStripe();
    for (uint32_t page = map.start().stripe; map.has(page) && page - first < before.pages.size();
         ++page)
      load.pages.push_back(before.pages[page - first]);
  }
  const uint32_t unread = map.start().stripe + count_of(load.pages);
  if (!map.has(unread)) return on_pages_read(id);
  load.read = std::make_unique<RangeRead>(std::make_shared<Window>(context_, load.level, 0us),
                                          ByteRange{map.start_of(unread), map.size()});
  pull(id);
}

void Manifests::pull(TitleId id) {
  loads_.at(id).read->next([this, id](const Result<std::vector<Bytes>>& parts) {
    if (!parts) return finish(id, fail(parts.error()));
    Load& load = loads_.at(id);
    for (const Bytes& part : *parts) load.bytes += part.text();
    load.read->finished() ? on_pages_read(id) : pull(id);
  });
}

void Manifests::on_pages_read(TitleId id) {
  Load& load = loads_.at(id);
  const StripeMap& map = load.level->map;
  std::string_view rest = load.bytes;
  try {
    for (uint32_t page = map.start().stripe + count_of(load.pages); map.has(page); ++page) {
      const size_t size = map.end_of(page) - map.start_of(page);
      load.pages.push_back(Record<wire::Manifest>::decode(Bytes::copy_of(rest.substr(0, size))));
      rest.remove_prefix(size);
    }
  } catch (const kj::Exception&) {
    return finish(id, fail(damaged_manifest()));
  }
  finish(id, parse_(load.level->title, std::move(load.pages)).map([&](Playable playable) {
    playable.renditions = load.renditions;
    return std::make_shared<const Playable>(std::move(playable));
  }));
}

void Manifests::finish(TitleId id, const Result<PlayableRef>& playable) {
  if (playable) {
    if (ready_.size() >= kMaxReady && !ready_.contains(id)) make_room();
    // A revision does not count as a use, or a recording that nobody watches would be kept ready
    // for good.
    const Time now = context_.ports.now();
    Ready& ready = ready_.try_emplace(id, nullptr, now).first->second;
    ready = {*playable, ready.used, now};
    failed_renditions_.erase(id);
  }
  const auto ended = loads_.extract(id);
  if (playable) on_revised_(*playable);
  for (const OnPlayable& use : ended.mapped().waiters) use(playable);
  if (ended.mapped().is_stale) on_title_revised(id);
}

}  // namespace nadcast
