#include "filemanager/disk_orders.hpp"

namespace nadcast {

StreamOrder StreamPlan::order_at(uint32_t position) const {
  const Layout& layout = title->layout;
  return {schedule,
          title->id,
          destination,
          title->record->getUnits(),
          title->record->getPeakUnitBytes(),
          layout.data_shards(),
          layout.size(),
          layout.lowest_unit_at(position)};
}

DiskOrders::DiskOrders(Ports& ports, const Config& config, const Roster& roster,
                       const uint64_t& epoch)
    : ports_(ports), roster_(roster), epoch_(epoch) {
  for (const std::string& disk : roster.disks()) {
    disks_.emplace(disk, Disk{SlotLedger(config.round(), config.contingency)});
  }
}

template <class Visit>
void DiskOrders::for_each_disk(const StreamPlan& plan, Visit visit) {
  const Layout& layout = plan.title->layout;
  for (uint32_t position = 0; position < layout.size(); ++position) {
    const auto found = disks_.find(layout.ring()[position].disk);
    if (found != disks_.end()) visit(found->first, found->second, plan.order_at(position));
  }
}

bool DiskOrders::seems_to_fit(const StreamPlan& plan, bool use_contingency) const {
  const Layout& layout = plan.title->layout;
  for (uint32_t position = 0; position < layout.size(); ++position) {
    const std::string& disk = layout.ring()[position].disk;
    if (!roster_.is_up(disk)) continue;
    const Booking booking{plan.schedule.slot_on(layout.lowest_unit_at(position), layout.size()),
                          cost_on(disk, plan.title->record->getPeakUnitBytes())};
    if (!disks_.at(disk).ledger.fits(booking, use_contingency)) return false;
  }
  return true;
}

bool DiskOrders::could_ever_fit(const Title& title) const {
  return std::ranges::all_of(title.layout.ring(), [&](const RingMember& member) {
    return !roster_.is_up(member.disk) || cost_on(member.disk, title.record->getPeakUnitBytes()) <=
                                              disks_.at(member.disk).ledger.limit(false);
  });
}

uint32_t DiskOrders::room_for(const Title& title) const {
  int64_t room = UINT32_MAX;
  for (const RingMember& member : title.layout.ring()) {
    if (!roster_.is_up(member.disk)) continue;
    const Duration cost = cost_on(member.disk, title.record->getPeakUnitBytes());
    room = std::min(room, disks_.at(member.disk).ledger.room_for(cost, title.layout.size()));
  }
  return static_cast<uint32_t>(room);
}

std::vector<std::string> DiskOrders::reserve(const StreamPlan& plan, bool use_contingency) {
  std::vector<std::string> asked;
  for_each_disk(plan, [&](const std::string& name, Disk& disk, const StreamOrder& order) {
    book(name, disk, order);
    disk.reserved[order.schedule.stream] = order;
    if (!roster_.is_up(name)) return;
    disk.to_reserve.emplace_back(order, use_contingency);
    asked.push_back(name);
  });
  return asked;
}

void DiskOrders::commit(const StreamPlan& plan) {
  for_each_disk(plan, [&](const std::string& name, Disk& disk, const StreamOrder& order) {
    const StreamId id = order.schedule.stream;
    forget(disk, id);
    book(name, disk, order);
    disk.committed[id] = disk.to_commit[id] = order;
    disk.digest ^= order.schedule.digest();
  });
}

void DiskOrders::release(const StreamPlan& plan) {
  for_each_disk(plan, [&](const std::string& /*name*/, Disk& disk, const StreamOrder& order) {
    forget(disk, order.schedule.stream);
    disk.to_release.push_back(order.schedule.stream);
  });
}

bool DiskOrders::compare(const std::string& name, uint64_t digest) {
  // One difference may only mean that an order and the heartbeat crossed.
  Disk& disk = disks_.at(name);
  const bool differs = digest != disk.digest;
  disk.send_all |= differs && disk.differed;
  disk.differed = differs && !disk.send_all;
  return disk.send_all;
}

void DiskOrders::on_joined(const std::string& name) {
  Disk& disk = disks_.at(name);
  for (const auto* orders : {&disk.reserved, &disk.committed}) {
    for (const auto& [id, order] : *orders) book(name, disk, order);
  }
  disk.send_all = true;
}

void DiskOrders::flush() {
  for (auto& [name, disk] : disks_) {
    // Releases go first: a reservation may be counting on the room they make.
    if (disk.send_all || !disk.to_commit.empty() || !disk.to_release.empty())
      send_settle(name, disk);
    if (!disk.to_reserve.empty()) send_reserve(name, disk);
  }
  sequence_ = next_reserve_sequence();
}

Duration DiskOrders::cost_on(const std::string& disk, uint32_t unit_bytes) const {
  const std::optional<DeviceSpeed> speed = roster_.speed_of(disk);
  return speed ? speed->time_to_read(unit_bytes) : 0us;
}

void DiskOrders::book(const std::string& name, Disk& disk, const StreamOrder& order) {
  disk.ledger.book(order.schedule.stream, {order.slot(), cost_on(name, order.peak_unit_bytes)});
}

void DiskOrders::forget(Disk& disk, StreamId stream) {
  disk.ledger.release(stream);
  disk.reserved.erase(stream);
  disk.to_commit.erase(stream);
  if (const auto entry = disk.committed.extract(stream))
    disk.digest ^= entry.mapped().schedule.digest();
}

void DiskOrders::send_settle(const std::string& name, Disk& disk) {
  Message message;
  auto settle = message->initSettle();
  settle.setEpoch(epoch_);
  settle.setSequence(sequence_ + 1);
  settle.setComplete(disk.send_all);
  const auto& orders = disk.send_all ? disk.committed : disk.to_commit;
  auto commit = settle.initCommit(count_of(orders));
  unsigned i = 0;
  for (const auto& [id, order] : orders) order.write_to(commit[i++]);
  write_ids(settle.initRelease(count_of(disk.to_release)), disk.to_release);
  if (roster_.members().at(name).joined()) ports_.send(name, message);

  disk.to_commit.clear();
  disk.to_release.clear();
  disk.send_all = false;
}

void DiskOrders::send_reserve(const std::string& name, Disk& disk) {
  Message message;
  auto reserve = message->initReserve();
  reserve.setEpoch(epoch_);
  reserve.setSequence(next_reserve_sequence());
  auto requests = reserve.initStreams(count_of(disk.to_reserve));
  for (unsigned i = 0; i < requests.size(); ++i) {
    disk.to_reserve[i].first.write_to(requests[i].initOrder());
    requests[i].setContingency(disk.to_reserve[i].second);
  }
  ports_.send(name, message);
  disk.to_reserve.clear();
}

}  // namespace nadcast
