// Seeded chance. Unlike the standard distributions, it gives the same draws with every library.
#pragma once

#include <random>

#include "actors/clock.hpp"

namespace nadcast {

class Dice {
 public:
  explicit Dice(uint64_t seed) : random_(seed) {}

  uint64_t next() { return random_(); }
  uint64_t below(uint64_t limit) { return random_() % limit; }

  // From 0 up to, but not including, 1.
  double share() { return static_cast<double>(random_() >> 11) * 0x1p-53; }
  bool chance(double probability) { return share() < probability; }

  Duration between(Duration least, Duration most) {
    return least + Duration(below((most - least).count() + 1));
  }

 private:
  std::mt19937_64 random_;
};

}  // namespace nadcast
