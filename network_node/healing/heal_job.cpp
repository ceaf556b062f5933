#include "network_node/healing/heal_job.hpp"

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
      timer_(context.reads.ports.clock()),
      lease_timer_(context.reads.ports.clock()) {
  if (order.isRepair() || order.isReplace()) target_ = TitleId{order.getTitle().getId()};
  if (order.isRestripe()) target_ = TitleId{order.getRestripe().getTitle()};
}

void HealJob::start() {
  const wire::Title::Reader title = order_->getTitle();
  // A title that is only a record has nothing to read.
  if (is_abroad() && stored_stripes(title).empty()) return ask_for_place();
  context_.manifests.with_copy(title, while_running(&HealJob::on_playable));
}

void HealJob::on_written(wire::Written::Reader written) {
  const auto alive = shared_from_this();
  if (!writer_) return;
  writer_->on_written(written);
  if (on_ended_) advance();
}

void HealJob::report(wire::HealProgress::Builder progress) const {
  progress.setJob(order_->getJob());
  progress.setStripesDone(stripes_done_);
  progress.setStripes(stripes_);
}

void HealJob::on_playable(const Result<PlayableRef>& playable) {
  if (!playable) return end(outcome_ = fail(playable.error()));
  const TitleRef& title = (*playable)->level->title;
  levels_ = (*playable)->scan_levels;
  if (!title->is_file()) levels_[kManifestLevel] = manifest_level_of(title);
  if (title->is_file() || (*playable)->manifest->hasPresentation())
    levels_[kPresentationLevel] = (*playable)->level;

  if (is_abroad()) return ask_for_place();
  if (order_->isRestripe()) return write_to(order_->getRestripe());

  if (order_->isReplace()) return replace(title->layout, order_->getReplace());
  if (!open_writer(title->layout)) return;
  writer_->write_only_to(order_->getRepair());
  context_.calls.call(
      order_->getRepair(), kListTimeout,
      [id = target()](Message& message) { message->initListBadShards().setTitle(raw(id)); },
      while_running(&HealJob::on_bad_shards));
}

// Again and again, as the other cluster does not hear our heartbeats.
void HealJob::ask_for_place() {
  const auto build = [order = order_](Message& message) {
    auto put = message->initBeginPut();
    put.setRequest(order->getJob());
    put.setReplicaOf(order->getTitle());
  };
  context_.calls.call(order_->getReplicate(), kListTimeout, build,
                      while_running(&HealJob::on_place));
}

void HealJob::on_place(const Result<wire::Envelope::Reader>& answer) {
  if (!answer) return give_up(answer.error());
  if (!answer->isPutBegun() && flushing_) return;  // It is our own copy that it has.
  if (!answer->isPutBegun()) return end({});
  lease_timer_.after(context_.settings.heartbeat(), while_running(&HealJob::ask_for_place));
  if (!writer_) return write_to(answer->getPutBegun());
  if (answer->getPutBegun().getTitle() != raw(target_))
    give_up({Cause::UNAVAILABLE, "its file manager restarted"});
}

bool HealJob::open_writer(const Result<Layout>& layout) {
  if (!layout || layout->data_shards() != order_->getTitle().getLayout().getDataShards()) {
    give_up({Cause::INVALID, "a copy must have its source's stripes"});
    return false;
  }
  writer_.emplace(context_.reads.ports, context_.reads.disks, target_, *layout,
                  while_running(&HealJob::give_up));
  if (is_file(order_->getTitle())) writer_->set_purpose(ShardWriter::Purpose::kFile);
  return true;
}

void HealJob::write_to(wire::PutBegun::Reader place) {
  target_ = TitleId{place.getTitle()};
  serial_ = place.getSerial();
  if (!open_writer(Layout::from(place.getLayout()))) return;
  for (const auto& [number, level] : levels_) {
    for (uint32_t stripe = level->map.start().stripe; level->map.has(stripe); ++stripe)
      unread_.push_back({number, stripe});
  }
  stripes_ = count_of(unread_);
  advance();
}

void HealJob::replace(const Layout& layout, wire::Heal::Replacement::Reader replacement) {
  const uint32_t position = replacement.getPosition();
  if (position >= layout.size()) return give_up({Cause::INVALID, "the ring has no such member"});
  if (!open_writer(layout.with_disk(position, replacement.getDisk()))) return;
  writer_->write_only_to(replacement.getDisk());
  for (const auto& [number, level] : levels_) {
    for (uint32_t stripe = level->map.start().stripe; level->map.has(stripe); ++stripe) {
      if (std::ranges::count(layout.positions(stripe), position) > 0)
        unread_.push_back({number, stripe});
    }
  }
  stripes_ = count_of(unread_);
  advance();
}

void HealJob::on_bad_shards(const Result<wire::Envelope::Reader>& answer) {
  if (!answer) return give_up(answer.error());
  for (const auto key : answer->getBadShards()) {
    const auto level = levels_.find(key.getLevel());
    if (level != levels_.end() && level->second->map.has(key.getStripe()))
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
      if (!order_->isRepair() || ++unreadable_ == kMostUnreadable) unread_.clear();
    }
    reading_.erase(name);
    timer_.after(0us, while_running(&HealJob::advance));
  });
}

void HealJob::on_flushed(const Result<>& flushed) {
  if (!flushed) return end(flushed);
  if (order_->isRepair() || order_->isReplace() || !outcome_) return end(outcome_);
  const auto build = [order = order_, id = target_, serial = serial_,
                      layout = writer_->layout()](Message& message) {
    message->setFinishPut(order->getTitle());
    auto copy = message->getFinishPut();
    copy.setOrigin(raw(origin_of(order->getTitle())));
    copy.setId(raw(id));
    copy.setPutSerial(serial);
    layout.write_to(copy.initLayout());
    if (order->isReplicate()) copy.setReplica(true);
  };
  // It is never taken back: once it may have been entered, its source may go.
  may_be_entered_ = true;
  const auto on_answer = while_running(&HealJob::on_entered);
  is_abroad() ? context_.calls.call(order_->getReplicate(), kEnterTimeout, build, on_answer)
              : context_.calls.call(context_.reads.membership, kEnterTimeout, build, on_answer);
}

void HealJob::on_entered(const Result<wire::Envelope::Reader>& answer) {
  answer ? end({}) : give_up(answer.error());
}

void HealJob::end(const Result<>& result) {
  // A file manager that has restarted or taken over meanwhile knows nothing of these shards.
  const ClusterMap& map = context_.settings.map.all();
  const NodeConfig* asked = is_abroad() ? map.find_node(order_->getReplicate().cStr()) : nullptr;
  for (const std::string& manager :
       !result && asked && writer_ ? map.managers_of(asked->cluster) : std::vector<std::string>()) {
    context_.calls.call(
        manager, kEnterTimeout, [id = target_](Message& message) { message->setAbortPut(raw(id)); },
        [](const auto& /*answer*/) {});
  }
  if (!result && order_->isRestripe() && writer_ && !may_be_entered_) {
    context_.calls.call(
        context_.reads.membership, kEnterTimeout,
        [id = target_](Message& message) { message->setAbortPut(raw(id)); },
        [](const auto& /*answer*/) {});
  }
  std::exchange(on_ended_, nullptr)(result);
}

}  // namespace nadcast
