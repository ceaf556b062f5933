// Percentiles and confidence intervals. Each is absent if there is too little to go on.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <vector>

namespace nadcast {

// By nearest rank. `share` is from 0 to 1.
std::optional<double> percentile(std::vector<double> values, double share);

// The same for a histogram, as the upper bound of the bucket.
std::optional<double> percentile(const std::map<uint64_t, double>& counts, double share);

// Half the width of the 95% interval for the mean of independent runs or batches, by Student's t.
std::optional<double> half_width_95(std::span<const double> batch_means);

inline std::optional<double> ratio(double part, double whole) {
  return whole > 0 ? std::optional(part / whole) : std::nullopt;
}

}  // namespace nadcast
