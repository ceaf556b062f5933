#include "lab/reproduce/estimate.hpp"

#include <boost/math/distributions/students_t.hpp>
#include <cassert>
#include <cmath>
#include <numeric>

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
  double squares = 0;
  for (const double sample : samples) squares += (sample - mean) * (sample - mean);
  const double t = quantile(boost::math::students_t(count - 1), 0.975);
  return {mean, t * std::sqrt(squares / (count - 1) / count)};
}

}  // namespace nadcast::reproduce
