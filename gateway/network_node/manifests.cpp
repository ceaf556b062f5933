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

Result<PlayableRef> make_playable(const TitleRef& title, const std::string& bytes) {
  try {
    const auto manifest = Record<wire::Manifest>::decode(Bytes::copy_of(bytes));
    return check_manifest(*manifest).map([&] {
      std::vector<uint64_t> ends;
      for (const uint64_t end : manifest->getStripeEnds()) ends.push_back(end);
      return std::make_shared<const Playable>(
          manifest, std::make_shared<const Level>(title, kPresentationLevel, std::move(ends)),
          longest_segment(manifest->getPresentation().getTracks()[0]));
    });
  } catch (const kj::Exception&) {
    return fail(damaged_manifest());
  }
}

}  // namespace

Result<> check_manifest(wire::Manifest::Reader manifest) {
  uint64_t size = 0;
  for (const uint64_t end : manifest.getStripeEnds()) {
    if (end <= std::exchange(size, end)) return fail(damaged_manifest());
  }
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

Manifests::Manifests(ReadContext& context, Calls& calls, std::string file_manager,
                     std::function<void(TitleId)> on_removed)
    : context_(context),
      calls_(calls),
      file_manager_(std::move(file_manager)),
      on_removed_(std::move(on_removed)) {}

void Manifests::with_title(TitleId id, OnPlayable use) {
  if (const auto found = ready_.find(id); found != ready_.end()) {
    Ready& ready = found->second;
    ready.used = context_.ports.now();
    // Word of a removal can be lost. The request does not wait for the answer.
    if (ready.used - ready.looked_up > kLookUpAgainAfter) {
      ready.looked_up = ready.used;
      look_up(id, [this, id](const Result<wire::Envelope::Reader>& answer) {
        if (answer && !answer->getFound().hasTitle()) on_removed_(id);
      });
    }
    return use(ready.playable);
  }
  std::vector<OnPlayable>& waiters = loads_[id].waiters;
  waiters.push_back(std::move(use));
  if (waiters.size() > 1) return;
  look_up(id, [this, id](const Result<wire::Envelope::Reader>& answer) { on_found(id, answer); });
}

// One that a viewer holds stays, so that it can play on while the file manager is away.
void Manifests::drop_unused_since(Time time) {
  std::erase_if(ready_, [&](const auto& entry) {
    return entry.second.used < time && entry.second.playable.use_count() == 1;
  });
}

void Manifests::look_up(TitleId id, Calls::OnAnswer on_answer) {
  calls_.call(
      file_manager_, kFindTimeout,
      [id](Message& message) { message->initFindTitle().setOrigin(raw(id)); }, std::move(on_answer));
}

void Manifests::on_found(TitleId id, const Result<wire::Envelope::Reader>& answer) {
  if (!answer) return finish(id, fail(answer.error()));
  if (!answer->getFound().hasTitle()) return finish(id, fail(title_removed()));
  const Result<TitleRef> title = Title::from(answer->getFound().getTitle());
  const uint64_t size = title ? (*title)->record->getManifestBytes() : 0;
  if (size == 0) return finish(id, fail(damaged_manifest()));

  Load& load = loads_.at(id);
  load.title = *title;
  const auto level = std::make_shared<const Level>(*title, kManifestLevel, std::vector{size});
  load.read = std::make_unique<RangeRead>(std::make_shared<Window>(context_, level, 0us),
                                          ByteRange{0, size});
  pull(id);
}

void Manifests::pull(TitleId id) {
  loads_.at(id).read->next([this, id](const Result<std::vector<Bytes>>& parts) {
    if (!parts) return finish(id, fail(parts.error()));
    Load& load = loads_.at(id);
    for (const Bytes& part : *parts) load.bytes += part.text();
    load.read->finished() ? finish(id, make_playable(load.title, load.bytes)) : pull(id);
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
