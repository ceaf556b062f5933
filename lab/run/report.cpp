#include "lab/run/report.hpp"

#include <unistd.h>

#include <fstream>

#include "lab/recovery/recovery.hpp"
#include "lab/run/figures.hpp"
#include "lab/scenario/csv.hpp"
#include "lab/scenario/parameters.hpp"

namespace nadcast {
namespace {

std::string csv_cell(const Json& value) {
  if (value.is_null()) return {};
  if (value.is_number() || value.is_boolean()) return value.dump();
  return csv_text(value.is_string() ? value.get<std::string>() : shown(value));
}

// The rows are objects with the same keys.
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
  out << "arrived_s,title,outcome,wait_s,start_up_s,watched_s,stalls,stalled_s,wrong_bytes\n";
  for (const Visit& visit : seen.visits) {
    const bool has_label = visit.title < titles.labels.size();
    const Duration left = std::min(visit.watched_until, seen.measured.back().until);
    out << fmt::format(
        "{:.3f},{},{},{:.3f},{},{:.3f},{},{:.3f},{}\n", seconds(visit.arrived),
        csv_text(has_label ? titles.labels[visit.title] : TitleSet::name_of(visit.title)),
        name_of(visit.outcome), seconds(visit.wait),
        visit.start_up ? fmt::format("{:.3f}", seconds(*visit.start_up)) : "",
        seconds(std::max(left - visit.watched_from, 0us)), visit.stalls_began.size(),
        seconds(visit.stalled), visit.wrong_bytes);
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

}  // namespace

Report::Report(const Experiment& experiment, uint64_t seed, bool simulated,
               std::optional<std::filesystem::path> folder)
    : experiment_(experiment),
      heading_{{"scenario", experiment.name}, {"host", simulated ? "sim" : "live"}, {"seed", seed}},
      folder_(std::move(folder)) {
  // Check the folder now, so that a long run does not end in a failure to write.
  std::error_code error;
  if (folder_) create_directories(*folder_, error);
  if (error || (folder_ && ::access(folder_->c_str(), W_OK) != 0)) {
    throw std::runtime_error(fmt::format("cannot write in {}: {}", folder_->string(),
                                         error ? error.message() : std::strerror(errno)));
  }
}

const Json& Report::add(const Observations& seen) {
  const Experiment::Run& run = experiment_.runs.at(runs_.size());
  Json& figures = runs_.emplace_back(Json::object());
  if (experiment_.compares) figures["label"] = run.label;
  figures["settings"] = run.settings;
  figures.update(run_figures(run.scenario, seen));

  // Files are numbered, because a label is the user's text and may not be a valid file name.
  const std::string prefix = experiment_.compares ? fmt::format("run{}-", runs_.size()) : "";
  write(prefix + "timeline.csv", [&](std::ostream& out) { write_table(out, timeline(seen)); });
  write(prefix + "viewers.csv",
        [&](std::ostream& out) { write_viewers(out, run.scenario.titles, seen); });
  write(prefix + "overhead.csv",
        [&](std::ostream& out) { write_table(out, overhead_rows(figures["overhead"])); });
  if (figures.contains("faults")) {
    const std::string title = fmt::format(
        "{}{}, {}, seed {}", experiment_.name, experiment_.compares ? ": " + run.label : "",
        heading_["host"] == "sim" ? "simulated" : "live", heading_["seed"].dump());
    write(prefix + "faults.html",
          [&](std::ostream& out) { out << fault_page(title, figures["faults"], seen); });
  }
  return figures;
}

Json Report::finish() const {
  Json result = heading_;
  if (experiment_.compares) {
    result.update(Json{{"comparison", comparison()}, {"runs", runs_}});
    write("comparison.csv", [&](std::ostream& out) { write_table(out, result["comparison"]); });
  } else {
    result.update(runs_.front());
  }
  write("result.json", [&](std::ostream& out) {
    out << result.dump(2, ' ', false, Json::error_handler_t::replace) << '\n';
  });
  return result;
}

Json Report::comparison() const {
  Json rows = Json::array();
  for (size_t i = 0; i < runs_.size(); ++i) {
    Json& row = rows.emplace_back(experiment_.runs[i].distinction);
    for (const std::string& path : experiment_.compared) {
      const Json* value = find_path(runs_[i], path);
      row[path] = value ? *value : Json();
    }
  }
  return rows;
}

void Report::write(const std::string& name, const std::function<void(std::ostream&)>& fill) const {
  if (!folder_) return;
  std::ofstream file(*folder_ / name);
  fill(file);
  if (file.flush()) return;
  throw std::runtime_error(
      fmt::format("cannot write {}: {}", (*folder_ / name).string(), std::strerror(errno)));
}

}  // namespace nadcast
