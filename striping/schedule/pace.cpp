#include "striping/schedule/pace.hpp"

#include <cmath>

namespace nadcast {
namespace {

// A higher rate takes more of the disks, and a longer burst delays the first picture.
constexpr double kRoundsOfBurst = 8;

int64_t floor_divide(int64_t value, uint32_t divisor) {
  return (value - modulo(value, divisor)) / divisor;
}

}  // namespace

int64_t Pace::surplus_in(Round round) const {
  if (laps == 0) return 0;
  return read_in(round) - origin -
         floor_divide((round - origin) * std::popcount(laps), kLapsPerCycle);
}

Laps Pace::laps_at(uint32_t phase) const {
  const Round first_visit = origin + modulo(phase - origin, lap_rounds);
  const uint32_t shifted = uint32_t{laps} << modulo(first_visit, cycle()) / lap_rounds;
  return static_cast<Laps>((shifted | shifted >> kLapsPerCycle) & ((1 << kLapsPerCycle) - 1));
}

int64_t Pace::count_to(Round round) const {
  const uint32_t within = modulo(round - origin, cycle());
  const int64_t whole_laps = floor_divide(round - origin, cycle()) * std::popcount(laps) +
                             std::popcount(laps & ((1U << within / lap_rounds) - 1));
  return origin + whole_laps * lap_rounds + (reads_in(round) ? within % lap_rounds : 0);
}

Round Pace::find(int64_t read) const {
  const uint32_t reads_per_cycle = lap_rounds * std::popcount(laps);
  const uint32_t within = modulo(read - origin, reads_per_cycle);
  uint32_t later = laps;
  for (uint32_t passed = 0; passed < within / lap_rounds; ++passed) later &= later - 1;
  return origin + floor_divide(read - origin, reads_per_cycle) * cycle() +
         int64_t{std::countr_zero(later)} * lap_rounds + within % lap_rounds;
}

std::optional<Laps> choose_laps(uint32_t count, Laps free) {
  uint32_t chosen = 0;
  int lap = kLapsPerCycle;
  for (uint32_t nth = count; nth-- > 0;) {
    lap = std::min(lap - 1, static_cast<int>(nth * kLapsPerCycle / count));
    while (lap >= 0 && (free >> lap & 1) == 0) --lap;
    if (lap < 0) return std::nullopt;
    chosen |= 1U << lap;
  }
  return static_cast<Laps>(chosen);
}

uint32_t link_rounds(const CommonSettings& settings, const Layout& layout) {
  if (settings.link_slots) return layout.size() + 1;
  return settings.link_mb_per_s > 0 ? 1 : 0;
}

uint32_t spare_rounds(const CommonSettings& settings, const Layout& layout) {
  // To notice that a disk has frozen and to read parity, which waits for the link too.
  constexpr Duration kTimeToReadAround = 1s;
  const uint32_t waiting = link_rounds(settings, layout);
  if (!settings.headroom || layout.parity_shards() == 0) return waiting;
  return 2 * waiting + static_cast<uint32_t>((kTimeToReadAround - 1us) / settings.round());
}

Appetite appetite_of(std::span<const Stretch> segments, uint64_t unit_bytes, Duration round) {
  for (uint32_t laps = 1;; ++laps) {
    const double units_per_round = static_cast<double>(laps) / kLapsPerCycle;
    double balance = 0;
    double deficit = 0;
    double worst_deficit = 0;
    double burst = 0;
    for (const auto& [bytes, time] : segments) {
      const double units = static_cast<double>(bytes) / static_cast<double>(unit_bytes);
      const double shortfall = units - units_per_round * seconds(time) / seconds(round);
      // A segment is needed whole before it plays.
      burst = std::max(burst, deficit + units);
      balance += shortfall;
      deficit = std::max(deficit + shortfall, 0.0);
      worst_deficit = std::max(worst_deficit, deficit);
    }
    const bool keeps_up = balance < 1e-6 && worst_deficit <= kRoundsOfBurst * units_per_round;
    if (keeps_up || laps == kLapsPerCycle)
      return {laps, static_cast<uint32_t>(std::min(std::ceil(burst), 1e9))};
  }
}

}  // namespace nadcast
