#include "network_node/storing/stripe_copier.hpp"

namespace nadcast {
namespace {

constexpr size_t kStripesAtOnce = 2;

}  // namespace

StripeCopier::StripeCopier(ReadContext& context, const Playable& source, ShardWriter& writer,
                           Task on_progress, uint32_t most_unreadable)
    : context_(context),
      writer_(writer),
      on_progress_(std::move(on_progress)),
      unreadable_left_(most_unreadable),
      levels_(source.scan_levels) {
  const TitleRef& title = source.level->title;
  if (!title->is_file()) levels_[kManifestLevel] = manifest_level_of(title);
  if (title->is_file() || source.manifest->hasPresentation())
    levels_[kPresentationLevel] = source.level;
}

void StripeCopier::add_all(const std::function<bool(uint32_t stripe)>& is_wanted) {
  for (const auto& [number, level] : levels_) {
    for (uint32_t stripe = level->map.start().stripe; level->map.has(stripe); ++stripe) {
      if (!is_wanted || is_wanted(stripe)) add(number, stripe);
    }
  }
}

void StripeCopier::add(uint8_t level, uint32_t stripe) {
  const auto found = levels_.find(level);
  if (found == levels_.end() || !found->second->map.has(stripe)) return;
  unread_.push_back({level, stripe});
  ++stripes_;
}

void StripeCopier::advance() {
  while (!unread_.empty() && reading_.size() < kStripesAtOnce && writer_.has_room()) {
    const StripeName name = unread_.front();
    unread_.pop_front();
    if (reading_.contains(name)) continue;
    const std::shared_ptr<const Level>& level = levels_.at(name.level);
    reading_[name].range = std::make_unique<RangeRead>(
        Window::in_background(context_, level),
        ByteRange{level->map.start_of(name.stripe), level->map.end_of(name.stripe)});
    pull(name);
  }
}

// A read can end before it returns, so what comes next is left to a timer.
void StripeCopier::pull(StripeName name) {
  reading_.at(name).range->next([this, name](const Result<std::vector<Bytes>>& parts) {
    Read& stripe = reading_.at(name);
    if (parts) {
      for (const Bytes& part : *parts)
        stripe.bytes.insert(stripe.bytes.end(), part.span().begin(), part.span().end());
      if (!stripe.range->finished()) return pull(name);
      writer_.write(name.level, name.stripe, stripe.bytes);
      ++stripes_done_;
    } else {
      outcome_ = fail(parts.error());
      if (unreadable_left_ <= 1) unread_.clear();
      if (unreadable_left_ > 0) --unreadable_left_;
    }
    reading_.erase(name);
    timer_.after(0us, on_progress_);
  });
}

}  // namespace nadcast
