#include "gateway/network_node/heal_job.hpp"

namespace nadcast {
namespace {

constexpr size_t kStripesAtOnce = 2;
constexpr Duration kListTimeout = 4s;
constexpr Duration kEnterTimeout = 20s;

// A repair passes over so many stripes that cannot be read. The next begins somewhere else.
constexpr uint32_t kMostUnreadable = 8;

}  // namespace

template <class... Args>
auto HealJob::while_running(void (HealJob::*step)(Args...)) {
  return [weak = weak_from_this(), step](Args... args) {
    if (const auto self = weak.lock(); self && self->on_ended_) (*self.*step)(args...);
  };
}

HealJob::HealJob(Context context, wire::Heal::Reader order,
                 std::function<void(const Result<>&)> on_ended)
    : context_(context),
      order_(order),
      on_ended_(std::move(on_ended)),
      timer_(context.reads.ports.clock()) {}

void HealJob::start() {
  const wire::Title::Reader title = order_->getTitle();
  context_.manifests.with_copy(origin_of(title), TitleId{title.getId()},
                               while_running(&HealJob::on_playable));
}

void HealJob::on_written(wire::Written::Reader written) {
  const auto alive = shared_from_this();
  if (!writer_) return;
  writer_->on_written(written);
  if (on_ended_) advance();
}

TitleId HealJob::target() const {
  return TitleId{order_->isRestripe() ? order_->getRestripe().getTitle()
                                      : order_->getTitle().getId()};
}

void HealJob::report(wire::HealProgress::Builder progress) const {
  progress.setJob(order_->getJob());
  progress.setStripesDone(stripes_done_);
  progress.setStripes(stripes_);
}

void HealJob::on_playable(const Result<PlayableRef>& playable) {
  if (!playable) return give_up(playable.error());
  const TitleRef& title = (*playable)->level->title;
  levels_[kManifestLevel] = manifest_level_of(title);
  levels_[kPresentationLevel] = (*playable)->level;

  const Result<Layout> layout =
      order_->isRestripe() ? Layout::from(order_->getRestripe().getLayout()) : title->layout;
  if (!layout) return give_up(layout.error());
  if (layout->data_shards() != title->layout.data_shards())
    return give_up({Cause::INVALID, "a copy must have its source's stripes"});
  writer_.emplace(context_.reads.ports, context_.reads.disks, target(), *layout,
                  while_running(&HealJob::give_up));

  if (order_->isRepair()) {
    writer_->write_only_to(order_->getRepair());
    return context_.calls.call(
        order_->getRepair(), kListTimeout,
        [id = target()](Message& message) { message->initListBadShards().setTitle(raw(id)); },
        while_running(&HealJob::on_bad_shards));
  }
  for (const auto& [number, level] : levels_) {
    for (uint32_t stripe = 0; stripe < level->map.stripes(); ++stripe)
      unread_.push_back({number, stripe});
  }
  stripes_ = count_of(unread_);
  advance();
}

void HealJob::on_bad_shards(const Result<wire::Envelope::Reader>& answer) {
  if (!answer) return give_up(answer.error());
  if (!answer->isBadShards()) return give_up({Cause::INVALID, "the disk's answer is malformed"});
  for (const auto key : answer->getBadShards()) {
    const auto level = levels_.find(key.getLevel());
    if (level != levels_.end() && key.getStripe() < level->second->map.stripes())
      unread_.push_back({key.getLevel(), key.getStripe()});
  }
  stripes_ = count_of(unread_);
  advance();
}

void HealJob::advance() {
  while (!unread_.empty() && reading_.size() < kStripesAtOnce && writer_->has_room()) {
    const StripeName name = unread_.front();
    unread_.pop_front();
    if (!reading_.contains(name)) read(name);
  }
  if (!unread_.empty() || !reading_.empty() || !writer_->all_written()) return;
  if (!std::exchange(flushing_, true))
    writer_->flush(context_.calls, while_running(&HealJob::on_flushed));
}

void HealJob::read(StripeName name) {
  const std::shared_ptr<const Level>& level = levels_.at(name.level);
  reading_[name].range = std::make_unique<RangeRead>(
      Window::in_background(context_.reads, level),
      ByteRange{level->map.start_of(name.stripe), level->map.end_of(name.stripe)});
  pull(name);
}

// A read can end before it returns, so what comes next is left to a timer.
void HealJob::pull(StripeName name) {
  reading_.at(name).range->next([this, name](const Result<std::vector<Bytes>>& parts) {
    Read& stripe = reading_.at(name);
    if (parts) {
      for (const Bytes& part : *parts)
        stripe.bytes.insert(stripe.bytes.end(), part.span().begin(), part.span().end());
      if (!stripe.range->finished()) return pull(name);
      writer_->write(name.level, name.stripe, stripe.bytes);
      ++stripes_done_;
    } else {
      outcome_ = fail(parts.error());
      if (order_->isRestripe() || ++unreadable_ == kMostUnreadable) unread_.clear();
    }
    reading_.erase(name);
    timer_.after(0us, while_running(&HealJob::advance));
  });
}

void HealJob::on_flushed(const Result<>& flushed) {
  if (!flushed) return end(flushed);
  if (order_->isRepair() || !outcome_) return end(outcome_);
  const auto build = [order = order_](Message& message) {
    message->setFinishPut(order->getTitle());
    auto copy = message->getFinishPut();
    copy.setOrigin(raw(origin_of(order->getTitle())));
    copy.setId(order->getRestripe().getTitle());
    copy.setLayout(order->getRestripe().getLayout());
  };
  // It is never taken back: once it may have been entered, its source may go.
  context_.calls.call(context_.file_manager, kEnterTimeout, build,
                      while_running(&HealJob::on_entered));
}

void HealJob::on_entered(const Result<wire::Envelope::Reader>& answer) {
  answer ? end({}) : give_up(answer.error());
}

void HealJob::end(const Result<>& result) {
  std::exchange(on_ended_, nullptr)(result);
}

}  // namespace nadcast
