#include "network_node/healing/heal_job.hpp"

namespace nadcast {
namespace {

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
  progress.setStripesDone(copier_ ? copier_->stripes_done() : 0);
  progress.setStripes(copier_ ? copier_->stripes() : 0);
}

void HealJob::on_playable(const Result<PlayableRef>& playable) {
  if (!playable) return end(outcome_ = fail(playable.error()));
  const TitleRef& title = (*playable)->level->title;
  source_ = *playable;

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
  if (source_) {
    copier_.emplace(context_.reads, *source_, *writer_, while_running(&HealJob::advance),
                    order_->isRepair() ? kMostUnreadable : 1);
  }
  return true;
}

void HealJob::write_to(wire::PutBegun::Reader place) {
  target_ = TitleId{place.getTitle()};
  serial_ = place.getSerial();
  if (!open_writer(Layout::from(place.getLayout()))) return;
  if (copier_) copier_->add_all();
  advance();
}

void HealJob::replace(const Layout& layout, wire::Heal::Replacement::Reader replacement) {
  const uint32_t position = replacement.getPosition();
  if (position >= layout.size()) return give_up({Cause::INVALID, "the ring has no such member"});
  if (!open_writer(layout.with_disk(position, replacement.getDisk()))) return;
  writer_->write_only_to(replacement.getDisk());
  copier_->add_all(
      [&](uint32_t stripe) { return std::ranges::count(layout.positions(stripe), position) > 0; });
  advance();
}

void HealJob::on_bad_shards(const Result<wire::Envelope::Reader>& answer) {
  if (!answer) return give_up(answer.error());
  for (const auto key : answer->getBadShards()) copier_->add(key.getLevel(), key.getStripe());
  advance();
}

void HealJob::advance() {
  if (copier_) {
    copier_->advance();
    outcome_ = copier_->outcome();
    if (!copier_->is_done()) return;
  }
  if (writer_->all_written() && !std::exchange(flushing_, true))
    writer_->flush(context_.calls, while_running(&HealJob::on_flushed));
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
