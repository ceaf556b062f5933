#include "lab/scenario/time_column.hpp"

#include <fmt/core.h>

#include <chrono>
#include <regex>

#include "http/url.hpp"

namespace nadcast {
namespace {

// std::regex recurses on each character.
constexpr size_t kLongestCell = 64;

using Match = std::match_results<std::string_view::const_iterator>;

bool matches(std::string_view text, Match& match, const std::regex& pattern) {
  return text.size() <= kLongestCell && std::regex_match(text.begin(), text.end(), match, pattern);
}

auto bad_cell(const TimeCell& cell, std::string_view why) {
  return fail(Cause::INVALID,
              fmt::format("line {}: \"{}\" {}", cell.line, cell.text.substr(0, kLongestCell), why));
}

std::optional<double> decimal(std::string text) {
  std::ranges::replace(text, ',', '.');
  return parse_number<double>(text.starts_with('+') ? text.substr(1) : text);
}

int whole(const Match& match, size_t group) {
  return parse_number<int>(match.str(group)).value_or(0);
}

// As in 1,234, where the mark could also set off thousands.
bool may_be_grouped(std::string_view text, char mark) {
  const size_t at = text.find(mark);
  return at >= 1 && at <= 3 && text.size() == at + 4 && text[0] != '0';
}

Result<TimeColumn> read_seconds(const std::vector<TimeCell>& cells, char separator) {
  const auto is_decimal = [&](char mark) {
    return std::ranges::any_of(cells, [&](const TimeCell& cell) {
      return cell.text.find(mark) != std::string_view::npos && !may_be_grouped(cell.text, mark);
    });
  };
  const bool has_points = is_decimal('.');
  const bool has_commas = is_decimal(',');
  // Spreadsheets use semicolons where the comma is the decimal mark.
  const bool comma_is_clear = !has_points && (has_commas || separator == ';');
  const bool point_is_clear = !has_commas && (has_points || separator != ';');

  TimeColumn column;
  for (const TimeCell& cell : cells) {
    const std::optional<double> number = decimal(std::string(cell.text));
    if (const bool sound = number >= 0 && number < 1e11; !sound)
      return bad_cell(cell,
                      "is not a time: give seconds from 0, as in 1234.5, or 20:15:00 throughout");
    if ((!comma_is_clear && may_be_grouped(cell.text, ',')) ||
        (!point_is_clear && may_be_grouped(cell.text, '.'))) {
      return bad_cell(cell,
                      "could hold a decimal mark or a thousands mark; save the column "
                      "without thousands marks, or with other than three decimals");
    }
    column.seconds.push_back(*number);
  }
  return column;
}

struct ClockTime {
  std::string date;
  double seconds = 0;
};

std::optional<ClockTime> read_clock(std::string_view text) {
  // Excel's own form for times with a fraction.
  static const std::regex kMinutes(R"((\d{1,2}):([0-5]\d[.,]\d+))");
  static const std::regex kClock(
      R"((?:(\d+[-/.]\d+[-/.]\d+)(?:T|,? +))?(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?)"
      "(?: |\xC2\xA0|\xE2\x80\xAF)*"
      R"((?:([ap])\.?m\.?)? *(?:Z|UTC|([-+])(\d\d):?(\d\d)?)?)",
      std::regex::icase);
  Match match;
  if (matches(text, match, kMinutes))
    return ClockTime{"", whole(match, 1) * 60 + *decimal(match.str(2))};
  if (!matches(text, match, kClock)) return std::nullopt;
  int hours = whole(match, 2);
  if (match[5].matched) {
    if (hours > 12) return std::nullopt;
    hours = hours % 12 + (match.str(5) == "p" || match.str(5) == "P" ? 12 : 0);
  }
  const int zone = (match.str(6) == "-" ? -1 : 1) * (whole(match, 7) * 60 + whole(match, 8));
  return ClockTime{match.str(1),
                   (hours * 60 + whole(match, 3) - zone) * 60 + decimal(match.str(4)).value_or(0)};
}

// Days since 1970. A date that begins with its year, or has points, can be read only one way.
std::optional<int> read_date(const std::string& text, bool day_first) {
  static const std::regex kDate(R"((\d{1,4})([-/.])(\d{1,2})[-/.](\d{1,4}))");
  Match match;
  if (!matches(text, match, kDate)) return std::nullopt;
  int day = whole(match, 1);
  int month = whole(match, 3);
  int year = whole(match, 4);
  if (match.length(1) == 4) {
    std::swap(day, year);
  } else if (!day_first && match.str(2) != ".") {
    std::swap(day, month);
  }
  if (day > 31 || month > 12) return std::nullopt;
  const auto date = std::chrono::year(year < 100 ? 2000 + year : year) / month / day;
  if (!date.ok()) return std::nullopt;
  return static_cast<int>(std::chrono::sys_days(date).time_since_epoch().count());
}

// From the midnight before the first row.
Result<TimeColumn> read_clocks(const std::vector<TimeCell>& cells, bool day_first) {
  TimeColumn column{.is_clock = true};
  std::optional<int> first_day;
  for (const TimeCell& cell : cells) {
    const std::optional<ClockTime> time = read_clock(cell.text);
    if (!time) return bad_cell(cell, "is not a clock time such as 20:15:00 or 2024-03-01 20:15:00");
    const std::optional<int> day = read_date(time->date, day_first);
    if (!day && !time->date.empty()) return bad_cell(cell, "has no valid date");
    if (column.seconds.empty()) first_day = day;
    if (day.has_value() != first_day.has_value())
      return bad_cell(cell, "differs from the first row: give every time a date, or none");
    column.seconds.push_back((day.value_or(0) - first_day.value_or(0)) * 86'400.0 + time->seconds);
  }
  return column;
}

}  // namespace

Result<TimeColumn> read_times(const std::vector<TimeCell>& cells, char separator) {
  if (cells.empty() || cells.front().text.find(':') == std::string_view::npos)
    return read_seconds(cells, separator);
  Result<TimeColumn> day_first = read_clocks(cells, true);
  Result<TimeColumn> month_first = read_clocks(cells, false);
  if (!day_first) return month_first;
  if (!month_first) return day_first;
  const auto differs = std::ranges::mismatch(day_first->seconds, month_first->seconds).in1;
  if (differs == day_first->seconds.end()) return day_first;
  return bad_cell(cells[differs - day_first->seconds.begin()],
                  "could begin with the day or the month; write dates as 2024-03-01");
}

}  // namespace nadcast
