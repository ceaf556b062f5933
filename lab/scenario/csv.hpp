// CSV as spreadsheets save it, and as they can safely open it.
#pragma once

#include <string>
#include <vector>

#include "messages/message.hpp"

namespace nadcast {

struct CsvRow {
  size_t line = 0;                 // Where it begins, from 1.
  std::vector<std::string> cells;  // Without the space around them.
};

// The separator that a first line such as "sep=;" declares.
std::optional<char> declared_separator(std::string_view text);

struct CsvTable {
  std::vector<CsvRow> rows;  // None is blank.

  // The line of a quote that is never closed. The rows end before it.
  std::optional<size_t> open_quote;
};

CsvTable parse_csv(std::string_view text, char separator);

// A cell that a spreadsheet shows as this text, and never takes for a formula.
std::string csv_text(std::string_view text);

}  // namespace nadcast
