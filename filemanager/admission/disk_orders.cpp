#include "filemanager/admission/disk_orders.hpp"

namespace nadcast {

DiskOrders::DiskOrders(const Parts& parts)
    : ports_(parts.ports),
      settings_(parts.settings),
      clock_(parts.clock),
      roster_(parts.roster),
      ledgers_(parts.ledgers),
      epoch_(parts.epoch) {}

void DiskOrders::take_changes(
    const std::function<void(const StreamPlan* before, const StreamPlan* after)>& use) {
  for (auto& [id, plan] : std::exchange(untold_, {})) {
    const auto before = told_.extract(id);
    if (before || plan)
      use(before ? &before.mapped() : nullptr, plan ? &(told_[id] = std::move(*plan)) : nullptr);
  }
}

std::set<size_t> DiskOrders::changed_disks(const std::vector<Ledgers::Stop>& before,
                                           const std::vector<Ledgers::Stop>& after) {
  std::set<size_t> changed;
  for (const auto* stops : {&before, &after}) {
    for (const Ledgers::Stop stop : *stops) {
      if (!changed.insert(stop.disk).second) changed.erase(stop.disk);
    }
  }
  return changed;
}

bool DiskOrders::send(size_t disk, Message& message, bool has_victim) {
  const MessageCount before = ports_.traffic().total();
  const bool is_sent = roster_.disk(disk).joined() && ports_.send(roster_.disk(disk).name, message);
  if (has_victim) {
    for_victims_.messages += ports_.traffic().total().messages - before.messages;
    for_victims_.bytes += ports_.traffic().total().bytes - before.bytes;
  }
  return is_sent;
}

}  // namespace nadcast
