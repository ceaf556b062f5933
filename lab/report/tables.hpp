// The CSV files of --out. docs/lab.md defines their columns.
#pragma once

#include "config/json_input.hpp"
#include "lab/run/runner.hpp"

namespace nadcast {

// The rows are objects with the same keys.
void write_table(std::ostream& out, const Json& rows);
void write_viewers(std::ostream& out, const TitleSet& titles, const Observations& seen);
Json overhead_rows(const Json& overhead);

}  // namespace nadcast
