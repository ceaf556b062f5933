#include "lab/report/tables.hpp"

#include <fmt/format.h>

#include "lab/scenario/csv.hpp"

namespace nadcast {
namespace {

std::string csv_cell(const Json& value) {
  if (value.is_null()) return {};
  if (value.is_number() || value.is_boolean()) return value.dump();
  return csv_text(value.is_string() ? value.get<std::string>() : shown(value));
}

// One cell, with a part for each stall.
template <class Describe>
std::string each_stall(const Visit& visit, std::string_view separator, Describe describe) {
  std::vector<std::string> parts;
  std::ranges::transform(visit.stalls, std::back_inserter(parts), describe);
  return csv_text(fmt::to_string(fmt::join(parts, separator)));
}

}  // namespace

void write_table(std::ostream& out, const Json& rows) {
  if (rows.empty()) return;
  const char* separator = "";
  for (const auto& column : rows.front().items())
    out << std::exchange(separator, ",") << csv_text(column.key());
  for (const Json& row : rows) {
    separator = "\n";
    for (const Json& value : row) out << std::exchange(separator, ",") << csv_cell(value);
  }
  out << '\n';
}

void write_viewers(std::ostream& out, const TitleSet& titles, const Observations& seen) {
  out << "arrived_s,title,outcome,wait_s,start_up_s,watched_s,stalls,stalled_s,wrong_bytes,"
         "viewer,node,stream,refusal_cause,stall_at_s,stall_s,stall_cause\n";
  for (size_t id = 0; const Visit& visit : seen.visits) {
    const bool has_label = visit.title < titles.labels.size();
    const Duration left = std::min(visit.watched_until, seen.measured.back().until);
    out << fmt::format(
        "{:.3f},{},{},{:.3f},{},{:.3f},{},{:.3f},{},", seconds(visit.arrived),
        csv_text(has_label ? titles.labels[visit.title] : TitleSet::name_of(visit.title)),
        name_of(visit.outcome), seconds(visit.wait),
        visit.start_up ? fmt::format("{:.3f}", seconds(*visit.start_up)) : "",
        seconds(std::max(left - visit.watched_from, 0us)), visit.stalls.size(),
        seconds(visit.stalled), visit.wrong_bytes);
    out << fmt::format(
        "{},{},{},{},{},{},{}\n", ++id, csv_text(visit.node),
        visit.stream == 0 ? "" : fmt::format("{:016x}", visit.stream), csv_text(visit.refusal),
        each_stall(visit, "|",
                   [](const Stall& stall) { return fmt::format("{:.3f}", seconds(stall.began)); }),
        each_stall(visit, "|",
                   [](const Stall& stall) { return fmt::format("{:.3f}", seconds(stall.lasted)); }),
        each_stall(visit, "|", &Stall::cause));
  }
}

Json overhead_rows(const Json& overhead) {
  Json rows = Json::array();
  for (const std::string by : {"type", "role"}) {
    for (const auto& [name, traffic] : overhead["by_" + by].items())
      rows.emplace_back(Json{{"by", by}, {"name", name}}).update(traffic);
  }
  return rows;
}

}  // namespace nadcast
