#include "filemanager/admission/broadcast_orders.hpp"

namespace nadcast {

void BroadcastOrders::open() {
  if (settings_.coordination == Coordination::kRounds) keep_round_orders();
}

std::vector<size_t> BroadcastOrders::reserve(TransactionId id,
                                             std::shared_ptr<const Proposal> proposal) {
  to_reserve_.emplace_back(id, std::move(proposal));
  return {};
}

void BroadcastOrders::settle(TransactionId id, const Proposal& proposal) {
  if (std::erase_if(to_reserve_, [&](const auto& unsent) { return unsent.first == id; }) > 0)
    return;
  for (const Change& change : proposal.changes) {
    for (const Ledgers::Stop stop : ledgers_.stops_of(change.after.title)) {
      Disk& disk = disks_[stop.disk];
      if (disk.settled.empty() || disk.settled.back() != id) disk.settled.push_back(id);
      disk.has_victim |= proposal.has_victim;
    }
  }
}

bool BroadcastOrders::on_report(size_t index, wire::DiskReport::Reader report) {
  const uint64_t digest = report.getStreamDigest();
  // An order and the heartbeat may have crossed. So the disk is wrong only if it differs twice, and
  // has not caught up with any order in between.
  Disk& disk = disks_[index];
  std::vector<uint64_t>& earlier = disk.earlier_digests;
  const bool differs = digest != disk.digest;
  const auto reached = differs ? std::ranges::find(earlier, digest) : earlier.end();
  const bool is_catching_up = reached != earlier.end() && reached != earlier.begin();
  if (!differs || is_catching_up) earlier.erase(earlier.begin(), reached);
  disk.send_all |= differs && disk.differed && !is_catching_up;
  disk.differed = differs && !disk.send_all;
  return disk.send_all;
}

void BroadcastOrders::on_ring_changed(TitleId title, const std::vector<Ledgers::Stop>& before) {
  uint64_t digest = 0;
  for (const auto& [id, plan] : told()) digest ^= plan.title == title ? plan.digest() : 0;
  if (digest == 0) return;
  for (const size_t disk : changed_disks(before, ledgers_.stops_of(title))) {
    disks_[disk].digest ^= digest;
    disks_[disk].send_all = true;
  }
}

void BroadcastOrders::flush() {
  sort_changes_by_disk();
  sort_requests_by_disk();
  ++sequence_;
  for (size_t i = 0; i < disks_.size(); ++i) {
    if (disks_[i].has_changes() || !disks_[i].requests.empty()) send_orders(i);
  }
  to_reserve_.clear();
}

void BroadcastOrders::keep_round_orders() {
  round_timer_.at(clock_.end_of(clock_.round()), [this] {
    send_round(clock_.round());
    keep_round_orders();
  });
}

void BroadcastOrders::send_round(Round round) {
  std::vector<std::vector<std::pair<StreamId, Unit>>> due(disks_.size());
  for (const auto& [id, plan] : told()) {
    if (round < plan.schedule.first_round || round > plan.last_round() ||
        !plan.schedule.pace.reads_in(round))
      continue;
    const auto unit = static_cast<Unit>(plan.schedule.unit_in(round));
    const auto& stops = ledgers_.stops_of(plan.title);
    const Unit lowest = unit % plan.ring_size;
    const auto stop = std::ranges::lower_bound(stops, lowest, {}, &Ledgers::Stop::lowest_unit);
    if (stop != stops.end() && stop->lowest_unit == lowest) due[stop->disk].emplace_back(id, unit);
  }
  for (size_t i = 0; i < disks_.size(); ++i) {
    if (!roster_.is_up(i)) continue;
    Message message;
    auto orders = message->initRoundOrders();
    orders.setEpoch(epoch_);
    orders.setRound(round);
    auto units = orders.initUnits(count_of(due[i]));
    for (unsigned k = 0; k < units.size(); ++k) {
      units[k].setStream(raw(due[i][k].first));
      units[k].setUnit(due[i][k].second);
    }
    ports_.send(roster_.disk(i).name, message);
  }
}

void BroadcastOrders::sort_changes_by_disk() {
  constexpr size_t kMostEarlierDigests = 256;
  take_changes([this](const StreamPlan* before, const StreamPlan* after) {
    const uint64_t difference = (before ? before->digest() : 0) ^ (after ? after->digest() : 0);
    for (const auto stop : ledgers_.stops_of((after ? after : before)->title)) {
      Disk& disk = disks_[stop.disk];
      if (disk.to_commit.empty() && disk.to_release.empty()) {
        if (disk.earlier_digests.size() == kMostEarlierDigests) disk.earlier_digests.clear();
        disk.earlier_digests.push_back(disk.digest);
      }
      disk.digest ^= difference;
      if (disk.send_all) continue;
      after ? disk.to_commit.push_back({after, stop.lowest_unit})
            : disk.to_release.push_back(before->id());
    }
  });
  if (std::ranges::none_of(disks_, &Disk::send_all)) return;
  for (const auto& [id, plan] : told()) {
    for (const auto stop : ledgers_.stops_of(plan.title)) {
      Disk& disk = disks_[stop.disk];
      if (disk.send_all) disk.to_commit.push_back({&plan, stop.lowest_unit});
    }
  }
}

void BroadcastOrders::sort_requests_by_disk() {
  for (const auto& [id, proposal] : to_reserve_) {
    for (const Change& change : proposal->changes) {
      for (const auto stop : ledgers_.stops_of(change.after.title)) {
        if (!roster_.is_up(stop.disk)) continue;
        Disk& disk = disks_[stop.disk];
        if (disk.requests.empty() || disk.requests.back().id != id)
          disk.requests.push_back({id, proposal.get(), 0});
        ++disk.requests.back().orders;
        disk.to_reserve.push_back({&change.after, stop.lowest_unit});
        disk.has_victim |= proposal->has_victim;
      }
    }
  }
}

void BroadcastOrders::send_orders(size_t index) {
  Disk& disk = disks_[index];
  Message message;
  if (disk.requests.empty()) {
    auto settle = message->initSettle();
    settle.setEpoch(epoch_);
    settle.setSequence(sequence_);
    settle.setPrevious(disk.last_sequence);
    write_changes(disk, settle.initChanges());
  } else {
    auto reserve = message->initReserve();
    reserve.setEpoch(epoch_);
    reserve.setSequence(sequence_);
    reserve.setPrevious(disk.last_sequence);
    if (disk.has_changes()) write_changes(disk, reserve.initEarlier());
    write_requests(disk, reserve);
  }
  if (send(index, message, disk.has_victim)) disk.last_sequence = sequence_;

  disk.send_all = disk.has_victim = false;
  disk.settled.clear();
  disk.to_commit.clear();
  disk.to_release.clear();
  disk.requests.clear();
  disk.to_reserve.clear();
}

void BroadcastOrders::write_changes(const Disk& disk, wire::Changes::Builder changes) {
  changes.setComplete(disk.send_all);
  write_ids(changes.initSettled(count_of(disk.settled)), disk.settled);
  write_ids(changes.initRelease(count_of(disk.to_release)), disk.to_release);
  auto commit = changes.initCommit(count_of(disk.to_commit));
  for (unsigned i = 0; i < commit.size(); ++i)
    disk.to_commit[i].plan->write_to(commit[i], disk.to_commit[i].lowest_unit);
}

void BroadcastOrders::write_requests(const Disk& disk, wire::Reserve::Builder reserve) {
  auto transactions = reserve.initTransactions(count_of(disk.requests));
  auto next = disk.to_reserve.begin();
  for (unsigned i = 0; i < transactions.size(); ++i) {
    const Request& request = disk.requests[i];
    transactions[i].setId(raw(request.id));
    transactions[i].setContingency(request.proposal->use_contingency);
    for (auto order : transactions[i].initOrders(request.orders)) {
      next->plan->write_to(order, next->lowest_unit);
      ++next;
    }
  }
}

}  // namespace nadcast
