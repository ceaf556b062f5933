// Chooses a player's variant by the speed of its last downloads.
#pragma once

#include <algorithm>

#include "lab/hls.hpp"

namespace nadcast {

class RateChooser {
 public:
  // A slower download counts at once, and a faster one by degrees.
  void on_download(size_t bytes, Duration took) {
    const double speed = 8 * static_cast<double>(bytes) / seconds(std::max(took, 1us));
    bits_per_second_ =
        std::min(speed, bits_per_second_ + kWeightOfNew * (speed - bits_per_second_));
  }

  // The first that fits, or else the last.
  size_t choose(const std::vector<ListedVariant>& variants) const {
    size_t index = 0;
    while (index + 1 < variants.size() &&
           variants[index].bits_per_second > kShare * bits_per_second_)
      ++index;
    return index;
  }

 private:
  static constexpr double kWeightOfNew = 0.3;
  static constexpr double kShare = 0.8;  // Of the speed, that a variant may take.

  double bits_per_second_ = 1e12;
};

}  // namespace nadcast
