// A column of times in a spreadsheet: seconds, clock times, or dates with clock times. How a cell
// is to be read can depend on the others, so a column is read whole. It never guesses.
#pragma once

#include "lab/scenario/csv.hpp"

namespace nadcast {

struct TimeColumn {
  std::vector<double> seconds;

  // False for plain seconds.
  bool is_clock = false;
};

struct TimeCell {
  size_t line = 0;
  std::string_view text;
};

// An error names the line.
Result<TimeColumn> read_times(const std::vector<TimeCell>& cells, char separator);

}  // namespace nadcast
