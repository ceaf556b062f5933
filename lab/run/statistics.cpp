#include "lab/run/statistics.hpp"

#include <algorithm>
#include <boost/math/distributions/students_t.hpp>
#include <cmath>
#include <numeric>

namespace nadcast {

std::optional<double> percentile(std::vector<double> values, double share) {
  if (values.empty()) return std::nullopt;
  const double rank = std::max(1.0, std::ceil(share * static_cast<double>(values.size())));
  const auto nth = values.begin() + static_cast<ptrdiff_t>(rank) - 1;
  std::ranges::nth_element(values, nth);
  return *nth;
}

std::optional<double> half_width_95(std::span<const double> batch_means) {
  if (batch_means.size() < 2) return std::nullopt;
  const auto count = static_cast<double>(batch_means.size());
  const double mean = std::accumulate(batch_means.begin(), batch_means.end(), 0.0) / count;
  double squares = 0;
  for (const double value : batch_means) squares += (value - mean) * (value - mean);
  return quantile(boost::math::students_t(count - 1), 0.975) *
         std::sqrt(squares / (count - 1) / count);
}

}  // namespace nadcast
