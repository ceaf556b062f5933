// A figure's mean and its 95% interval, over seeds or over the batches of one run.
#pragma once

#include <functional>
#include <optional>

#include "config/json_input.hpp"

namespace nadcast {

struct Interval95 {
  double mean = 0;
  std::optional<double> half_width;
  // The interval, cut to what the figure can be: no count is negative, and no share is over 1.
  double low = 0;
  double high = 0;

  static Interval95 of(std::string_view figure, double mean, std::optional<double> half_width);

  // "5 ± 2" or, where the interval was cut, "1 (0 to 3)".
  std::string text(const std::function<std::string(double)>& format) const;
};

// Has the shape of the runs' figures, with an object in place of each number: "mean",
// "interval_95", "low", "high", and "seeds" that had a value. For a lone run, the intervals are
// that run's own.
Json summarize(const std::vector<const Json*>& runs);

// Absent if the figure has no value.
std::optional<Interval95> interval_at(const Json& summary, std::string_view figure);

// To about four digits, for people.
std::string rounded(double number);

}  // namespace nadcast
