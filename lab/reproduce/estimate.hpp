// A measured value with its 95% confidence interval, and arithmetic that carries the interval.
#pragma once

#include <span>

namespace nadcast::reproduce {

// The value is not finite where there is none, as after a division by zero.
struct Estimate {
  double value = 0;
  double half_width = 0;  // 0 for what is exact, or comes without an interval.

  double low() const { return value - half_width; }
  double high() const { return value + half_width; }
  bool known() const;
};

// To first order, and for operands that are independent. Runs that share their arrivals are not,
// so the intervals of their differences and ratios come out too wide.
Estimate operator+(Estimate a, Estimate b);
Estimate operator-(Estimate a, Estimate b);
Estimate operator/(Estimate a, Estimate b);
Estimate operator*(double factor, Estimate a);

// By how many percent `to` is above `from`.
Estimate percent_change(Estimate from, Estimate to);

// From two or more independent samples, by Student's t.
Estimate mean_of(std::span<const double> samples);

}  // namespace nadcast::reproduce
