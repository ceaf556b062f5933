#include "striping/schedule/round_totals.hpp"

#include <numeric>

namespace nadcast {
namespace {

// Calls `visit(phase, amount)` for each phase that the charge touches, while it returns true.
template <class Visit>
bool for_each_phase(const Charge& charge, Visit visit) {
  const auto [period, last] = charge.slot;
  const uint32_t whole_laps = charge.rounds / period;
  const uint32_t rest = charge.rounds % period;
  uint32_t phase = last;
  for (uint32_t i = 0; i < std::min(charge.rounds, period); ++i) {
    if (!visit(phase, charge.amount * (whole_laps + (i < rest ? 1 : 0)))) return false;
    phase = (phase == 0 ? period : phase) - 1;
  }
  return true;
}

// The same for a charge in some laps, as one charge for each that repeats once a cycle.
template <class Visit>
bool for_each_lap(const Charge& charge, Visit visit) {
  if (charge.laps == 0) return visit(charge);
  const auto [period, phase] = charge.slot;
  for (uint32_t lap = 0; lap < kLapsPerCycle; ++lap) {
    const Slot slot{period * kLapsPerCycle, lap * period + phase};
    if ((charge.laps >> lap & 1) != 0 && !visit(Charge{slot, charge.rounds, charge.amount}))
      return false;
  }
  return true;
}

}  // namespace

bool RoundTotals::add(const Charge& charge, int sign) {
  assert(charge.amount >= 0 && charge.slot.phase < charge.slot.period);
  bool is_sound = true;
  if (charge.amount == 0) return is_sound;
  for_each_lap(charge, [&](const Charge& part) {
    const uint32_t period = part.slot.period;
    auto lap = std::ranges::find(laps_, period, &Lap::period);
    if (lap == laps_.end()) lap = laps_.insert(lap, {period, std::vector<int64_t>(period)});
    for_each_phase(part, [&](uint32_t phase, int64_t amount) {
      is_sound &= (lap->by_phase[phase] += sign * amount) >= 0;
      return true;
    });
    lap->total += sign * part.amount * part.rounds;
    if (lap->total == 0) laps_.erase(lap);
    return true;
  });
  return is_sound;
}

bool RoundTotals::fits(const Charge& charge, int64_t limit) const {
  return for_each_lap(charge, [&](const Charge& part) {
    return for_each_phase(part, [&](uint32_t phase, int64_t amount) {
      return peak_in({part.slot.period, phase}) + amount <= limit;
    });
  });
}

int64_t RoundTotals::room_for(const Charge& charge, int64_t limit) const {
  int64_t peak = 0;
  for_each_lap(charge, [&](const Charge& part) {
    peak = std::max(peak, peak_in(part.slot));
    return true;
  });
  return std::max<int64_t>(limit - peak, 0) / charge.amount;
}

double RoundTotals::mean() const {
  double sum = 0;
  for (const Lap& lap : laps_) sum += static_cast<double>(lap.total) / lap.period;
  return sum;
}

int64_t RoundTotals::in(Round round) const {
  int64_t sum = 0;
  for (const Lap& lap : laps_) sum += lap.by_phase[modulo(round, lap.period)];
  return sum;
}

int64_t RoundTotals::peak_in(Slot slot) const {
  int64_t peak = 0;
  for (const Lap& lap : laps_) {
    if (lap.period == slot.period) {
      peak += lap.by_phase[slot.phase];
      continue;
    }
    // Two slots share a round exactly when their phases agree modulo the gcd of their periods.
    const uint32_t step = std::gcd(lap.period, slot.period);
    int64_t worst = 0;
    for (uint32_t phase = slot.phase % step; phase < lap.period; phase += step) {
      worst = std::max(worst, lap.by_phase[phase]);
    }
    peak += worst;
  }
  return peak;
}

int64_t RoundTotals::peak() const {
  // Each lap gives an upper bound, as it does to fits().
  int64_t least = laps_.empty() ? 0 : INT64_MAX;
  for (const Lap& lap : laps_) {
    int64_t most = 0;
    for (uint32_t phase = 0; phase < lap.period; ++phase)
      most = std::max(most, laps_.size() == 1 ? lap.by_phase[phase] : peak_in({lap.period, phase}));
    least = std::min(least, most);
  }
  return least;
}

int64_t RoundTotals::sum_over(uint32_t rounds) const {
  int64_t sum = 0;
  for (const Lap& lap : laps_)
    sum += lap.period == rounds ? lap.total : lap.total * rounds / lap.period;
  return sum;
}

}  // namespace nadcast
