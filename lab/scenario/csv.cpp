#include "lab/scenario/csv.hpp"

#include <algorithm>
#include <array>

namespace nadcast {
namespace {

// With the no-break and zero-width spaces that come from pasting.
constexpr std::array<std::string_view, 8> kSpaces{
    " ", "\t", "\r", "\n", "\xC2\xA0", "\xE2\x80\xAF", "\xE2\x80\x8B", "\xEF\xBB\xBF"};

std::string trimmed(std::string_view text) {
  for (size_t before = SIZE_MAX; text.size() < before;) {
    before = text.size();
    for (const std::string_view space : kSpaces) {
      if (text.starts_with(space)) text.remove_prefix(space.size());
      if (text.ends_with(space)) text.remove_suffix(space.size());
    }
  }
  return std::string(text);
}

}  // namespace

std::optional<char> declared_separator(std::string_view text) {
  if (text.starts_with('"')) text.remove_prefix(1);
  const bool declares = text.size() > 4 && (text.starts_with("sep=") || text.starts_with("SEP="));
  return declares ? std::optional(text[4]) : std::nullopt;
}

CsvTable parse_csv(std::string_view text, char separator) {
  CsvTable table;
  size_t line = 1;
  CsvRow row{line};
  std::string cell;
  const auto end_cell = [&] { row.cells.push_back(trimmed(std::exchange(cell, {}))); };
  const auto end_row = [&] {
    end_cell();
    if (!std::ranges::all_of(row.cells, &std::string::empty)) table.rows.push_back(std::move(row));
    row = {line};
  };

  for (size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    const char next = i + 1 < text.size() ? text[i + 1] : '\0';
    const bool ends_line = c == '\n' || (c == '\r' && next != '\n');
    line += ends_line ? 1 : 0;
    if (table.open_quote) {
      if (c != '"' || next == '"') cell += c;
      if (c == '"') next == '"' ? void(++i) : table.open_quote.reset();
    } else if (c == '"' && trimmed(cell).empty()) {
      table.open_quote = line;
    } else if (c == separator) {
      end_cell();
    } else if (ends_line) {
      end_row();
    } else if (c != '\x1A' || i + 1 < text.size()) {  // DOS ends files with it.
      cell += c;
    }
  }
  if (!table.open_quote) end_row();
  return table;
}

std::string csv_text(std::string_view text) {
  std::string cell = "\"";
  if (text.find_first_of("=+-@\t\r") == 0) cell += '\'';
  for (const char c : text) cell.append(c == '"' ? 2 : 1, c);
  return cell + '"';
}

}  // namespace nadcast
