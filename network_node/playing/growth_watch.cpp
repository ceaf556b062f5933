#include "network_node/playing/growth_watch.hpp"

namespace nadcast {
namespace {

constexpr Duration kLookEvery = 500ms;
// A player waits for a playlist and a part of each of two tracks.
constexpr size_t kMostForEachViewer = 4;

}  // namespace

void GrowthWatch::await(const PlayableRef& playable, IsEnough is_enough, Duration patience,
                        Manifests::OnPlayable use) {
  if (!playable->title().is_live() || is_enough(*playable)) return use(playable);
  if (count_ >= kMostForEachViewer * context_.settings.max_viewers)
    return use(fail(node_is_full()));
  ++count_;
  const Time now = context_.ports.now();
  waiters_[playable->title().origin].push_back(
      {std::move(is_enough), now + patience, std::move(use)});
  timer_.no_later_than(now + kLookEvery, [this] { look(); });
}

void GrowthWatch::on_revised(const PlayableRef& playable) {
  release(playable->title().origin, playable);
}

// Asking for a title also finds a revision of which the word was lost.
void GrowthWatch::look() {
  std::vector<TitleId> origins;
  origins.reserve(waiters_.size());
  for (const auto& [origin, waiters] : waiters_) origins.push_back(origin);
  for (const TitleId origin : origins) {
    manifests_.with_title(
        origin, [this, origin](const Result<PlayableRef>& latest) { release(origin, latest); });
  }
  if (!waiters_.empty()) timer_.after(kLookEvery, [this] { look(); });
}

void GrowthWatch::release(TitleId origin, const Result<PlayableRef>& latest) {
  const auto found = waiters_.find(origin);
  if (found == waiters_.end()) return;
  std::list<Waiter>& waiters = found->second;
  std::list<Waiter> released;
  for (auto next = waiters.begin(); next != waiters.end();) {
    const auto waiter = next++;
    if (!latest || !(*latest)->title().is_live() || context_.ports.now() >= waiter->deadline ||
        waiter->is_enough(**latest))
      released.splice(released.end(), waiters, waiter);
  }
  if (waiters.empty()) waiters_.erase(found);
  count_ -= released.size();
  for (const Waiter& waiter : released) waiter.use(latest);
}

}  // namespace nadcast
