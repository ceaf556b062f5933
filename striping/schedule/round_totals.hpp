// An amount for every round to come, made of charges that repeat once a lap. Titles may lie on
// rings of different sizes, so laps of several lengths can overlap.
#pragma once

#include <vector>

#include "striping/schedule/stream_order.hpp"

namespace nadcast {

// `amount` in each of `rounds` rounds that end with the slot's. A charge that is longer than a lap
// overlaps the next lap's.
struct Charge {
  Slot slot;
  uint32_t rounds = 1;
  int64_t amount = 0;
  Laps laps = 0;  // If not 0, only in these laps of each cycle.
};

class RoundTotals {
 public:
  // A `sign` of -1 takes it away again.
  // Returns false if that has taken more from some round than it had.
  bool add(const Charge& charge, int sign = +1);

  // Whether every round that the charge touches would stay within the limit.
  bool fits(const Charge& charge, int64_t limit) const;

  // How many of a charge of one round would fit.
  int64_t room_for(const Charge& charge, int64_t limit) const;

  int64_t in(Round round) const;

  // The most in any round of the slot.
  int64_t peak_in(Slot slot) const;

  // The most in any round.
  int64_t peak() const;

  // Over any `rounds` rounds, on average.
  int64_t sum_over(uint32_t rounds) const;
  double mean() const;

 private:
  struct Lap {
    uint32_t period = 1;
    std::vector<int64_t> by_phase;
    int64_t total = 0;
  };

  std::vector<Lap> laps_;
};

}  // namespace nadcast
