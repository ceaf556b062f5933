// A scenario's "expect": the bounds that its figures are to keep.
#pragma once

#include <optional>

#include "config/json_input.hpp"

namespace nadcast {

struct Expectation {
  std::string figure;  // A dotted path.
  std::optional<double> least;
  std::optional<double> most;

  // Such as "at most 10".
  std::string bounds() const;
  // Why these figures do not meet it. Empty if they do.
  std::string failure_in(const Json& figures) const;
};

// Errors are thrown as in config/json_input.hpp.
std::vector<Expectation> parse_expectations(const Json& expect);

// The number at a dotted path of a run's figures. A type of message that was never sent counts as
// 0.
std::optional<double> figure_at(const Json& figures, std::string_view path);

}  // namespace nadcast
