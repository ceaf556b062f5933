// Round scheduling for streams of different rates (Cho and Shin, 3.2). Their round is our lap. With
// units of equal size, a stream that plays slowly reads in only some laps of each cycle, and others
// can have its slot in the rest: Theorem 1.
#pragma once

#include <bit>
#include <optional>
#include <span>

#include "actors/cluster_clock.hpp"
#include "config/settings.hpp"
#include "striping/layout.hpp"

namespace nadcast {

// Of a title that can be streamed. In units, which a network node has to hold for each viewer.
inline constexpr uint32_t kLongestBurst = 128;

// Bit j stands for lap j of the cycle.
using Laps = uint16_t;

// Never negative, unlike %.
constexpr uint32_t modulo(int64_t value, uint32_t period) {
  const int64_t rest = value % period;
  return static_cast<uint32_t>(rest < 0 ? rest + period : rest);
}

// The rounds in which a stream reads.
struct Pace {
  Laps laps = 0;  // 0 reads in every round.
  uint32_t lap_rounds = 1;
  Round origin = 0;  // The first of a cycle.

  bool reads_in(Round round) const {
    return laps == 0 || (laps >> modulo(round - origin, cycle()) / lap_rounds & 1) != 0;
  }

  // Reads are numbered so that one in `origin` has that number. A round without one gives the next.
  int64_t read_in(Round round) const { return laps == 0 ? round : count_to(round); }
  Round round_of(int64_t read) const { return laps == 0 ? read : find(read); }

  // By how many units it is ahead of an even pace.
  int64_t surplus_in(Round round) const;

  // For a disk that the stream visits in rounds ≡ `phase`: the same laps, counted from round 0.
  Laps laps_at(uint32_t phase) const;

 private:
  uint32_t cycle() const { return lap_rounds * kLapsPerCycle; }
  int64_t count_to(Round round) const;
  Round find(int64_t read) const;
};

// `count` of the free laps, with the first among them, and each as late as it can be without the
// stream falling behind an even pace. Absent if there are none such.
std::optional<Laps> choose_laps(uint32_t count, Laps free);

// How many rounds a shard may take once it has been read. A link that is fully booked needs a round
// for a round's units. With slots, a shard waits for the other buffer, and then for its slot.
uint32_t link_rounds(const CommonSettings& settings, const Layout& layout);

// What a stream's lead needs beyond a segment, a stripe and a round.
uint32_t spare_rounds(const CommonSettings& settings, const Layout& layout);

// What a title in units of equal size asks of its stream.
struct Appetite {
  uint32_t laps = kLapsPerCycle;  // In each cycle.
  uint32_t burst_units = 0;       // How far playing can get ahead of that pace.
};

struct Stretch {
  uint64_t bytes = 0;
  Duration time{};
};

// The fewest laps that keep up with the segments, bursts of a few rounds aside.
Appetite appetite_of(std::span<const Stretch> segments, uint64_t unit_bytes, Duration round);

}  // namespace nadcast
