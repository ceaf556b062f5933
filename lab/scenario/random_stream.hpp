// Sampling is our own, from mt19937_64, because the standard library's distributions differ between
// implementations.
#pragma once

#include <cmath>
#include <numbers>
#include <random>

namespace nadcast {

class RandomStream {
 public:
  RandomStream(uint64_t seed, uint64_t stream) {
    std::seed_seq words{seed & UINT32_MAX, seed >> 32, stream};
    engine_.seed(words);
  }

  // From 0 up to, but not including, 1.
  double uniform() { return static_cast<double>(engine_() >> 11) * 0x1p-53; }
  double exponential(double rate) { return -std::log1p(-uniform()) / rate; }

  // By Box and Muller's transform.
  double normal() {
    const double radius = std::sqrt(2 * exponential(1));
    return radius * std::cos(2 * std::numbers::pi * uniform());
  }

  uint64_t bits() { return engine_(); }

 private:
  std::mt19937_64 engine_;
};

}  // namespace nadcast
