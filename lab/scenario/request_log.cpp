#include "lab/scenario/request_log.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "lab/scenario/time_column.hpp"

namespace nadcast {
namespace {

// Seconds beyond this can only be Unix time.
constexpr double kUnixTime = 1e8;

using Headings = std::initializer_list<std::string_view>;
const Headings kTimeHeadings{"time", "times", "timeseconds", "timestamp", "ats", "seconds"};
const Headings kTitleHeadings{"title", "video", "movie"};
const Headings kWatchHeadings{"watchs", "watchseconds", "watch"};

// "Time (s)" and "time_s" are the same.
std::string letters_of(std::string_view heading) {
  std::string letters;
  for (const unsigned char c : heading) {
    if (std::isalnum(c) != 0) letters += static_cast<char>(std::tolower(c));
  }
  return letters;
}

std::optional<size_t> column_in(const CsvRow& row, Headings headings) {
  for (const std::string_view heading : headings) {
    const auto found = std::ranges::find(row.cells, heading, letters_of);
    if (found != row.cells.end()) return found - row.cells.begin();
  }
  return std::nullopt;
}

auto bad_line(size_t line, std::string_view why) {
  return fail(Cause::INVALID, fmt::format("line {}: {}", line, why));
}

struct Sheet {
  char separator;
  CsvRow header;
  std::vector<CsvRow> rows;
};

// The separator is the one that yields a header. What stands above the header is passed over.
Result<Sheet> find_sheet(std::string_view text) {
  const std::optional<char> declared = declared_separator(text);
  for (const char separator : declared ? std::string(1, *declared) : std::string(",;\t|")) {
    CsvTable table = parse_csv(text, separator);
    const auto header = std::ranges::find_if(table.rows, [](const CsvRow& row) {
      return column_in(row, kTimeHeadings) && column_in(row, kTitleHeadings);
    });
    if (header == table.rows.end()) continue;
    if (table.open_quote) return bad_line(*table.open_quote, "a quote is never closed");
    Sheet sheet{separator, *header};
    for (auto row = header + 1; row != table.rows.end(); ++row) {
      // Files that were joined repeat their header.
      if (row->cells != header->cells) sheet.rows.push_back(std::move(*row));
    }
    return sheet;
  }
  if (text.starts_with("PK\x03\x04"))
    return fail(Cause::INVALID, "it is a workbook; save it as CSV");
  return fail(Cause::INVALID, "no line is a header with the columns \"time\" and \"title\"");
}

Result<> check_shape(Sheet& sheet) {
  const std::vector<std::string>& header = sheet.header.cells;
  for (const Headings& headings : {kTimeHeadings, kTitleHeadings, kWatchHeadings}) {
    const std::optional<size_t> column = column_in(sheet.header, headings);
    if (column && std::ranges::count(header, letters_of(header[*column]), letters_of) > 1)
      return bad_line(sheet.header.line, fmt::format("two columns are \"{}\"", header[*column]));
  }
  if (sheet.rows.empty()) return bad_line(sheet.header.line, "no request follows the header");
  for (CsvRow& row : sheet.rows) {
    while (row.cells.back().empty()) row.cells.pop_back();
    if (row.cells.size() > header.size()) {
      return bad_line(row.line, fmt::format("it has {} cells, but the header has {}; put quotes "
                                            "around a cell that holds the separator",
                                            row.cells.size(), header.size()));
    }
    row.cells.resize(header.size());
  }
  return {};
}

// A date that has lost its format counts days from 1900. As seconds, it would be ten idle hours.
bool are_like_day_numbers(double earliest, double latest) {
  return earliest > 36'526 && latest < 55'000 && latest - earliest < 366;
}

Result<> read_arrival_times(const Sheet& sheet, std::vector<Arrival>& arrivals) {
  const size_t column = *column_in(sheet.header, kTimeHeadings);
  std::vector<TimeCell> cells;
  for (const CsvRow& row : sheet.rows) {
    if (row.cells[column].empty()) return bad_line(row.line, "the time is empty");
    cells.push_back({row.line, row.cells[column]});
  }
  const Result<TimeColumn> times = read_times(cells, sheet.separator);
  if (!times) return fail(times.error());
  const auto [earliest, latest] = std::ranges::minmax(times->seconds);
  if (!times->is_clock && are_like_day_numbers(earliest, latest)) {
    return bad_line(cells.front().line,
                    fmt::format("\"{}\" looks like a spreadsheet's number for a date; format the "
                                "column as dates and times, or give seconds from 0",
                                cells.front().text));
  }
  const double origin = times->is_clock || earliest > kUnixTime ? earliest : 0;
  for (size_t i = 0; i < arrivals.size(); ++i)
    arrivals[i].at = from_seconds(times->seconds[i] - origin);
  return {};
}

Result<> read_watch_times(const Sheet& sheet, std::vector<Arrival>& arrivals) {
  const std::optional<size_t> column = column_in(sheet.header, kWatchHeadings);
  if (!column) return {};
  std::vector<TimeCell> cells;
  std::vector<Arrival*> leaving;
  for (size_t i = 0; i < arrivals.size(); ++i) {
    if (sheet.rows[i].cells[*column].empty()) continue;
    if (std::ranges::count(sheet.rows[i].cells[*column], ':') == 1)
      return bad_line(sheet.rows[i].line, "give the time watched in seconds, or as 1:30:00");
    cells.push_back({sheet.rows[i].line, sheet.rows[i].cells[*column]});
    leaving.push_back(&arrivals[i]);
  }
  const Result<TimeColumn> times = read_times(cells, sheet.separator);
  if (!times) return fail(times.error());
  for (size_t i = 0; i < leaving.size(); ++i)
    leaving[i]->watch = std::max<Duration>(from_seconds(times->seconds[i]), 1ms);
  return {};
}

// Ties go by name, so that the order of the rows does not matter.
Result<> rank_titles(const Sheet& sheet, RequestLog& trace) {
  const size_t column = *column_in(sheet.header, kTitleHeadings);
  std::map<std::string, uint32_t> requests;
  for (const CsvRow& row : sheet.rows) {
    if (row.cells[column].empty()) return bad_line(row.line, "the title is empty");
    ++requests[row.cells[column]];
  }
  for (const auto& [title, count] : requests) trace.titles.push_back(title);
  std::ranges::stable_sort(trace.titles, std::greater(),
                           [&](const std::string& title) { return requests.at(title); });
  std::map<std::string, uint32_t> ranks;
  for (uint32_t rank = 0; rank < trace.titles.size(); ++rank) ranks[trace.titles[rank]] = rank;
  for (size_t i = 0; i < sheet.rows.size(); ++i)
    trace.arrivals[i].title = ranks.at(sheet.rows[i].cells[column]);
  return {};
}

}  // namespace

Result<RequestLog> parse_request_log(std::string_view text) {
  Result<Sheet> sheet = find_sheet(text);
  if (!sheet) return fail(sheet.error());
  RequestLog trace{.arrivals = std::vector<Arrival>(sheet->rows.size())};
  const Result<> read = check_shape(*sheet)
                            .and_then([&] { return read_arrival_times(*sheet, trace.arrivals); })
                            .and_then([&] { return read_watch_times(*sheet, trace.arrivals); })
                            .and_then([&] { return rank_titles(*sheet, trace); });
  if (!read) return fail(read.error());
  std::ranges::sort(trace.arrivals, {}, [](const Arrival& arrival) {
    return std::tuple(arrival.at, arrival.title, arrival.watch);
  });
  return trace;
}

}  // namespace nadcast
