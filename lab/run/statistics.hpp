// Percentiles and confidence intervals. Each is absent if there is too little to go on.
#pragma once

#include <map>
#include <optional>
#include <span>
#include <vector>

namespace nadcast {

// By nearest rank. `share` is from 0 to 1.
std::optional<double> percentile(std::vector<double> values, double share);

template <class Bound>
double total_of(const std::map<Bound, double>& histogram) {
  double total = 0;
  for (const auto& [bound, count] : histogram) total += count;
  return total;
}

// The upper bound of the histogram's bucket that holds the percentile.
template <class Bound>
std::optional<double> percentile(const std::map<Bound, double>& histogram, double share) {
  const double total = total_of(histogram);
  double so_far = 0;
  for (const auto& [bound, count] : histogram) {
    so_far += count;
    if (count > 0 && so_far >= share * total) return static_cast<double>(bound);
  }
  return std::nullopt;
}

// Half the width of the 95% interval for the mean of independent runs or batches, by Student's t.
std::optional<double> half_width_95(std::span<const double> batch_means);

inline std::optional<double> ratio(double part, double whole) {
  return whole > 0 ? std::optional(part / whole) : std::nullopt;
}

}  // namespace nadcast
