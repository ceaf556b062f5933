#include "gateway/network_node/manifests.hpp"

namespace nadcast {
namespace {

constexpr size_t kMaxReady = 1024;
constexpr Duration kFindTimeout = 4s;
constexpr Duration kLookUpAgainAfter = 5s;

Error damaged_manifest() {
  return {Cause::DAMAGED, "the title's manifest is malformed"};
}

Duration longest_segment(wire::Track::Reader track) {
  Duration longest{};
  for (const auto segment : track.getSegments()) {
    longest = std::max(longest, Duration(segment.getDurationUs()));
  }
  return longest;
}

bool has_sound_stripes(wire::Manifest::Reader manifest, uint32_t data_shards) {
  uint64_t size = 0;
  for (const uint64_t end : manifest.getStripeEnds()) {
    if (end <= size || end - size > kMaxShardBytes * data_shards) return false;
    size = end;
  }
  return size > 0;
}

// One that is rehearsed has stripes, but no tracks.
Result<PlayableRef> make_playable(const TitleRef& title, const std::string& bytes,
                                  bool is_rehearsed) try {
  const auto manifest = Record<wire::Manifest>::decode(Bytes::copy_of(bytes));
  const uint32_t data_shards = title->layout.data_shards();
  if (!(is_rehearsed ? has_sound_stripes(*manifest, data_shards)
                     : check_manifest(*manifest, data_shards).has_value()))
    return fail(damaged_manifest());
  std::vector<uint64_t> ends;
  for (const uint64_t end : manifest->getStripeEnds()) ends.push_back(end);
  return std::make_shared<const Playable>(
      manifest,
      std::make_shared<const Level>(title, kPresentationLevel, std::move(ends), is_rehearsed),
      is_rehearsed ? 0us : longest_segment(manifest->getPresentation().getTracks()[0]));
} catch (const kj::Exception&) {
  return fail(damaged_manifest());
}

PlayableRef playable_file(const TitleRef& file) {
  const uint64_t size = file->record->getSizeBytes();
  std::vector<uint64_t> ends;
  for (uint64_t stripe = 1; stripe <= file->stripes(); ++stripe)
    ends.push_back(std::min(stripe * file->record->getFileStripeBytes(), size));
  return std::make_shared<const Playable>(
      Record<wire::Manifest>(wire::Manifest::Reader()),
      std::make_shared<const Level>(file, kPresentationLevel, std::move(ends)), 0us);
}

}  // namespace

Result<> check_manifest(wire::Manifest::Reader manifest, uint32_t data_shards) {
  if (!has_sound_stripes(manifest, data_shards)) return fail(damaged_manifest());
  const uint64_t size = manifest.getStripeEnds()[manifest.getStripeEnds().size() - 1];
  const auto presentation = manifest.getPresentation();
  bool sound = presentation.getTracks().size() > 0 && presentation.getMp4Header().size() > 0;
  for (const auto track : presentation.getTracks()) {
    sound &= track.getSegments().size() > 0 && track.getInit().size() > 0;
    for (const auto segment : track.getSegments()) {
      sound &= segment.getSize() > 0 && segment.getOffset() < size &&
               segment.getSize() <= size - segment.getOffset();
    }
  }
  return sound ? Result<>() : fail(damaged_manifest());
}

std::shared_ptr<const Level> manifest_level_of(const TitleRef& title) {
  return std::make_shared<const Level>(title, kManifestLevel,
                                       std::vector<uint64_t>{title->record->getManifestBytes()});
}

Manifests::Manifests(ReadContext& context, Calls& calls, std::string file_manager,
                     std::function<void(TitleId)> on_removed)
    : context_(context),
      calls_(calls),
      file_manager_(std::move(file_manager)),
      on_removed_(std::move(on_removed)) {}

void Manifests::with_title(TitleId origin, OnPlayable use) {
  const auto found = ready_.find(origin);
  if (found == ready_.end()) return load(origin, std::move(use));
  Ready& ready = found->second;
  ready.used = context_.ports.now();
  // Word of a removal or a restripe can be lost. The request does not wait for the answer.
  if (ready.used - ready.looked_up > kLookUpAgainAfter) {
    ready.looked_up = ready.used;
    look_up(origin, [this, copy = ready.playable->title().id](const auto& answer) {
      if (!answer) return;
      if (!answer->getFound().hasTitle()) return on_removed_(copy);
      if (answer->getFound().getTitle().getId() != raw(copy)) release(copy);
    });
  }
  use(PlayableRef(ready.playable));
}

void Manifests::with_copy(TitleId origin, TitleId copy, OnPlayable use) {
  const auto found = ready_.find(origin);
  if (found != ready_.end() && found->second.playable->title().id == copy)
    return with_title(origin, std::move(use));
  load(origin, [copy, use = std::move(use)](const Result<PlayableRef>& playable) {
    const bool moved = playable && (*playable)->title().id != copy;
    use(moved ? fail(Cause::CONFLICT, "the title has been restriped meanwhile") : playable);
  });
}

void Manifests::forget(TitleId copy) {
  std::erase_if(ready_,
                [&](const auto& entry) { return entry.second.playable->title().id == copy; });
}

bool Manifests::release(TitleId copy) {
  const auto ready = std::ranges::find(
      ready_, copy, [](const auto& entry) { return entry.second.playable->title().id; });
  // Its viewers' requests need an answer at every moment, with or without a file manager.
  if (ready != ready_.end() && ready->second.playable.use_count() > 1) {
    if (!loads_.contains(ready->first)) load(ready->first, [](const auto& /*playable*/) {});
  } else if (ready != ready_.end()) {
    ready_.erase(ready);
  }
  const auto [begin, end] = in_use_.equal_range(copy);
  return std::all_of(begin, end, [](const auto& entry) { return entry.second.expired(); });
}

// One that a viewer holds stays, so that it can play on while the file manager is away.
void Manifests::drop_unused_since(Time time) {
  std::erase_if(ready_, [&](const auto& entry) {
    return entry.second.used < time && entry.second.playable.use_count() == 1;
  });
  std::erase_if(in_use_, [](const auto& entry) { return entry.second.expired(); });
}

void Manifests::load(TitleId id, OnPlayable use) {
  std::vector<OnPlayable>& waiters = loads_[id].waiters;
  waiters.push_back(std::move(use));
  if (waiters.size() > 1) return;
  look_up(id, [this, id](const Result<wire::Envelope::Reader>& answer) { on_found(id, answer); });
}

void Manifests::look_up(TitleId id, Calls::OnAnswer on_answer) {
  calls_.call(
      file_manager_, kFindTimeout,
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
  const uint64_t size = (*title)->record->getManifestBytes();
  if (size == 0) return finish(id, fail(damaged_manifest()));

  Load& load = loads_.at(id);
  load.title = *title;
  load.read = std::make_unique<RangeRead>(
      std::make_shared<Window>(context_, manifest_level_of(*title), 0us), ByteRange{0, size});
  pull(id);
}

void Manifests::pull(TitleId id) {
  loads_.at(id).read->next([this, id](const Result<std::vector<Bytes>>& parts) {
    if (!parts) return finish(id, fail(parts.error()));
    Load& load = loads_.at(id);
    for (const Bytes& part : *parts) load.bytes += part.text();
    load.read->finished()
        ? finish(id, make_playable(load.title, load.bytes, !context_.config.deliveries))
        : pull(id);
  });
}

void Manifests::finish(TitleId id, const Result<PlayableRef>& playable) {
  if (playable) {
    if (ready_.size() >= kMaxReady) {
      ready_.erase(std::ranges::min_element(ready_, {},
                                            [](const auto& entry) { return entry.second.used; }));
    }
    ready_[id] = {*playable, context_.ports.now(), context_.ports.now()};
  }
  const auto load = loads_.extract(id);
  for (const OnPlayable& use : load.mapped().waiters) use(playable);
}

}  // namespace nadcast
