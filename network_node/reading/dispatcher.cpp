#include "network_node/reading/dispatcher.hpp"

namespace nadcast {
namespace {

// One that is this late is counted so, and forgotten.
constexpr Duration kLatest = 10s;
using Bucket = std::chrono::duration<int32_t, std::ratio<2, 1000>>;

}  // namespace

Time Dispatcher::deadline_of(const Schedule& stream, const Level& level, uint32_t stripe) const {
  const Unit last = (stripe + 1) * level.title->layout.data_shards() - 1;
  return clock_.end_of(stream.round_of(last)) -
         Duration(raw(stream.stream) % settings_.round().count());
}

Time Dispatcher::release_of(const Level& level, Time deadline) const {
  const double anticipation_ms = do_disks_delay() ? settings_.anticipation_ms : 0;
  return deadline - from_seconds(anticipation_ms / 1000) - 2 * round_trip() -
         settings_.round() * level.title->layout.data_shards();
}

std::shared_ptr<const StripeOrder> Dispatcher::order(StreamId stream,
                                                     const std::shared_ptr<const Level>& level,
                                                     uint32_t stripe, Time deadline) {
  const auto [entry, is_new] = open_.try_emplace({raw(stream), stripe}, ports_.clock());
  Open& open = entry->second;
  if (!is_new) return open.order;
  open.order = std::make_shared<StripeOrder>(deadline);
  open.level = level;
  const Layout& layout = level->title->layout;
  for (const uint32_t position : layout.positions(stripe)) {
    const std::string& disk = layout.ring()[position].disk;
    open.disks.push_back(&disk);
    open.candidates.push_back(
        {{}, disks_.is_suspect(disk) || disks_.is_slow(disk), ports_.random_id()});
  }
  if (settings_.source != ReadSource::kRot && layout.parity_shards() > 0)
    ask_for_bids(entry->first, open);
  if (open.bids_awaited == 0) place(entry->first, open);
  return open.order;
}

void Dispatcher::on_bid(wire::Bid::Reader bid) {
  const auto entry = open_.find({bid.getReader(), bid.getKey().getStripe()});
  if (entry == open_.end()) return;
  Open& open = entry->second;
  const size_t index = bid.getKey().getIndex();
  if (!open.order->chosen.empty() || index >= open.candidates.size() || open.candidates[index].bid)
    return;
  open.candidates[index].bid = {Duration(bid.getBacklogUs()),
                                {Duration(bid.getGapUs()), cluster_time(bid.getDeadlineUs())}};
  if (--open.bids_awaited == 0) place(entry->first, open);
}

void Dispatcher::on_shard(wire::Shard::Reader header) {
  const auto entry = open_.find({header.getReader(), header.getKey().getStripe()});
  if (entry == open_.end() || header.getOutcome() != wire::Shard::Outcome::SENT) return;
  Open& open = entry->second;
  open.delivered.set(header.getKey().getIndex());
  if (open.delivered.count() == open.level->title->layout.data_shards()) close(entry->first);
}

void Dispatcher::write_lateness(wire::Traffic::Builder report) const {
  auto list = report.initLateness(count_of(lateness_));
  unsigned i = 0;
  for (const auto& [up_to_ms, count] : lateness_) {
    list[i].setUpToMs(up_to_ms);
    list[i++].setCount(count);
  }
}

void Dispatcher::ask_for_bids(const Key& key, Open& open) {
  for (size_t index = 0; index < open.disks.size(); ++index) {
    if (open.candidates[index].is_avoided) continue;
    Message message;
    auto ask = message->initAskBid();
    open.level->key_of(key.second, index).write_to(ask.initKey());
    ask.setReader(key.first);
    ask.setBytes(open.level->map.shard_bytes(key.second));
    ask.setDeadlineUs(microseconds(clock_.to_cluster(open.order->deadline)));
    if (disks_.send(*open.disks[index], message)) ++open.bids_awaited;
  }
  open.timer.after(DiskWatch::kProbeAfter + round_trip(), [this, key, &open] {
    for (size_t index = 0; index < open.disks.size(); ++index) {
      if (!open.candidates[index].bid) disks_.probe(*open.disks[index]);
    }
    place(key, open);
  });
}

void Dispatcher::place(const Key& key, Open& open) {
  const double alpha = workload_share(settings_);
  const Level& level = *open.level;
  const ClusterTime deadline = clock_.to_cluster(open.order->deadline);
  open.order->chosen = choose_sources(open.candidates, level.title->layout.data_shards(), alpha);
  for (const uint8_t index : open.order->chosen) {
    const std::optional<Bid>& bid = open.candidates[index].bid;
    Message message;
    auto read = message->initRead();
    level.key_of(key.second, index).write_to(read.initKey());
    read.setReader(key.first);
    read.setDeadlineUs(
        microseconds(bid && alpha < 1 ? std::min(bid->place.deadline, deadline) : deadline));
    read.setGuaranteed(true);
    disks_.send(*open.disks[index], message);
  }
  open.timer.at(open.order->deadline + kLatest, [this, key] { close(key); });
}

void Dispatcher::close(Key key) {
  const Duration late =
      std::clamp(ports_.now() - open_.at(key).order->deadline, -2 * kLatest, kLatest);
  ++lateness_[static_cast<int32_t>(std::chrono::ceil<Bucket>(late) / 1ms)];
  open_.erase(key);
}

}  // namespace nadcast
