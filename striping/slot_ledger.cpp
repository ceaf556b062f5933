#include "striping/slot_ledger.hpp"

#include <numeric>

namespace nadcast {

SlotLedger::SlotLedger(Duration round, double contingency)
    : round_(round), newcomer_limit_(std::chrono::round<Duration>(round * (1 - contingency))) {}

bool SlotLedger::fits(const Booking& booking, bool use_contingency) const {
  if (peak_in(booking.slot) + booking.cost > limit(use_contingency)) return false;
  if (use_contingency) return true;

  // A viewer who seeks into another slot's contingency leaves room behind. If newcomers could
  // always take it, seeks would in time use up all the contingency; so the mean is held to the
  // limit too.
  return room_for(booking.cost, booking.slot.period) > 0;
}

int64_t SlotLedger::room_for(Duration cost, uint32_t period) const {
  Duration free = newcomer_limit_;
  for (const auto& [lap_period, lap] : laps_) free -= lap.total / lap_period;
  return std::max(free, 0us) * period / std::max(cost, 1us);
}

void SlotLedger::book(StreamId stream, const Booking& booking) {
  release(stream);
  bookings_.emplace(stream, booking);
  Lap& lap = laps_[booking.slot.period];
  lap.by_phase.resize(booking.slot.period);
  lap.by_phase[booking.slot.phase] += booking.cost;
  lap.total += booking.cost;
  ++lap.streams;
}

void SlotLedger::release(StreamId stream) {
  const auto entry = bookings_.extract(stream);
  if (!entry) return;
  const Booking& booking = entry.mapped();
  Lap& lap = laps_.at(booking.slot.period);
  lap.by_phase[booking.slot.phase] -= booking.cost;
  lap.total -= booking.cost;
  if (--lap.streams == 0) laps_.erase(booking.slot.period);
}

Duration SlotLedger::booked_in(Round round) const {
  Duration booked{};
  for (const auto& [period, lap] : laps_) booked += lap.by_phase[modulo(round, period)];
  return booked;
}

Duration SlotLedger::peak_in(Slot slot) const {
  Duration peak{};
  for (const auto& [period, lap] : laps_) {
    // Two slots share a round exactly when their phases agree modulo the gcd of their periods.
    const uint32_t step = std::gcd(period, slot.period);
    Duration worst{};
    for (uint32_t phase = slot.phase % step; phase < period; phase += step) {
      worst = std::max(worst, lap.by_phase[phase]);
    }
    peak += worst;
  }
  return peak;
}

}  // namespace nadcast
