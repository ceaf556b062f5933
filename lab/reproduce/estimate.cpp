#include "lab/reproduce/estimate.hpp"

#include <cassert>
#include <cmath>
#include <numeric>

#include "lab/run/statistics.hpp"

namespace nadcast::reproduce {

bool Estimate::known() const {
  return std::isfinite(value) && std::isfinite(half_width);
}

Estimate operator+(Estimate a, Estimate b) {
  return {a.value + b.value, std::hypot(a.half_width, b.half_width)};
}

Estimate operator-(Estimate a, Estimate b) {
  return a + -1 * b;
}

Estimate operator/(Estimate a, Estimate b) {
  const double ratio = a.value / b.value;
  return {ratio, std::hypot(a.half_width, ratio * b.half_width) / std::abs(b.value)};
}

Estimate operator*(double factor, Estimate a) {
  return {factor * a.value, std::abs(factor) * a.half_width};
}

Estimate percent_change(Estimate from, Estimate to) {
  return 100 * (to / from - Estimate{1});
}

Estimate mean_of(std::span<const double> samples) {
  assert(samples.size() >= 2);
  const auto count = static_cast<double>(samples.size());
  const double mean = std::accumulate(samples.begin(), samples.end(), 0.0) / count;
  return {mean, *half_width_95(samples)};
}

}  // namespace nadcast::reproduce
