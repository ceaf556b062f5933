#include "filemanager/admission/receivers.hpp"

#include <cmath>

namespace nadcast {

bool Receivers::fits(const std::string& node, const StreamPlan& plan, bool use_contingency) const {
  if (!are_limited() || is_direct_client(node)) return true;
  const auto found = bytes_by_node_.find(node);
  const RoundTotals none;
  return (found == bytes_by_node_.end() ? none : found->second)
      .fits(charge_of(plan), limit(use_contingency));
}

void Receivers::book(const std::string& node, const StreamPlan& plan) {
  if (!are_limited() || is_direct_client(node) || booked_.contains(plan.id())) return;
  RoundTotals& totals = bytes_by_node_[node];
  totals.add(charge_of(plan));
  booked_[plan.id()] = {&totals, charge_of(plan)};
}

void Receivers::release(StreamId stream) {
  if (const auto entry = booked_.extract(stream))
    entry.mapped().first->add(entry.mapped().second, -1);
}

double Receivers::room_for(const StreamPlan& plan) const {
  const auto nodes =
      std::ranges::count(settings_.map.own().nodes, NodeRole::kNetwork, &NodeConfig::role);
  const int64_t each = std::max<int64_t>(charge_of(plan).amount, 1);
  const int64_t streams = nodes * (limit(false) / each);
  auto room = static_cast<double>(streams);
  for (const auto& [node, totals] : bytes_by_node_)
    room -= totals.mean() / static_cast<double>(each);
  return room;
}

// With slots, a node hears each disk for only that disk's share of the time, and parity that stands
// in for a lost disk cannot use the lost one's.
Charge Receivers::charge_of(const StreamPlan& plan) const {
  int64_t bytes = plan.peak_unit_bytes;
  if (settings_.link_slots) {
    const int64_t shares = int64_t{switch_.ports()} * switch_.most_disks_on_a_link();
    bytes = std::max(bytes, static_cast<int64_t>(settings_.unit_bytes())) * shares *
            (1000 + plan.headroom) / (1000 * int64_t{plan.ring_size});
  }
  const Pace& pace = plan.schedule.pace;
  if (pace.laps == 0) return {Slot(), 1, bytes};
  const uint32_t last = modulo(pace.origin - 1, pace.lap_rounds);
  return {{pace.lap_rounds, last}, pace.lap_rounds, bytes, pace.laps_at(last)};
}

int64_t Receivers::limit(bool use_contingency) const {
  const uint64_t bytes = settings_.link_slots ? settings_.slots_per_round() * settings_.unit_bytes()
                                              : settings_.link_bytes_per_round();
  return std::llround(static_cast<double>(bytes) *
                      (use_contingency ? 1 : 1 - settings_.contingency));
}

}  // namespace nadcast
