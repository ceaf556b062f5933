#include "lab/report/report.hpp"

#include <unistd.h>

#include <fstream>

#include "config/version.hpp"
#include "lab/report/html.hpp"
#include "lab/report/summary.hpp"
#include "lab/report/tables.hpp"
#include "lab/report/verdicts.hpp"
#include "lab/run/figures.hpp"
#include "lab/scenario/parameters.hpp"
#include "lab/trace/chrome_json.hpp"
#include "lab/trace/linking.hpp"
#include "lab/trace/story.hpp"

namespace nadcast {
namespace {

namespace fs = std::filesystem;

// What every run with a folder keeps for its stories.
constexpr size_t kMostStoryBytes = 8 * kMiB;
constexpr size_t kMostStoryBytesOfLaterSeeds = 512 * kKiB;
constexpr size_t kMostStoryEvents = 100'000;
// A longer warm-up would fill that room before the run is measured.
constexpr Duration kLongestTracedWarmUp = 10min;
constexpr std::string_view kRecordFile = "record.json";

void require_writable(const fs::path& folder) {
  std::error_code error;
  create_directories(folder, error);
  if (!error && ::access(folder.c_str(), W_OK) == 0) return;
  throw std::runtime_error(fmt::format("cannot write in {}: {}", folder.string(),
                                       error ? error.message() : std::strerror(errno)));
}

Trace stories_in(const Trace& trace) {
  Trace stories = narrowed(trace, {.types = story_types()}, {});
  if (stories.events.size() <= kMostStoryEvents) return stories;
  stories.dropped += stories.events.size() - kMostStoryEvents;
  stories.events.resize(kMostStoryEvents);
  return stories;
}

}  // namespace

std::string file_prefix(std::optional<size_t> run, std::optional<uint64_t> seed) {
  return (run ? fmt::format("run{}-", *run) : "") + (seed ? fmt::format("seed{}-", *seed) : "");
}

std::string flaw_in(const Json& figures) {
  if (figures["wrong_segments"] > 0)
    return fmt::format("{} segments had wrong bytes", shown(figures["wrong_segments"]));
  if (figures.value("wrong_files", 0) > 0)
    return fmt::format("{} files had wrong bytes", shown(figures["wrong_files"]));
  if (figures["failed"] > 0 && figures["served"] == 0)
    return "no viewer was served: " + figures.value("first_problem", "");
  return {};
}

Report::Report(const Experiment& experiment, Options options)
    : experiment_(experiment),
      options_(std::move(options)),
      heading_{{"scenario", experiment.name},
               {"host", options_.simulated ? "sim" : "live"},
               {"seed", options_.seeds.front()},
               {"version", program_version()},
               {"compose", options_.in_containers}},
      records_(experiment.runs.size() * options_.seeds.size()) {
  if (options_.summarizes_seeds) heading_["seeds"] = options_.seeds;
  // Now, so that a long run does not end in a failure to write.
  if (options_.folder) require_writable(*options_.folder);
  if (options_.trace) require_writable(absolute(options_.trace->file).parent_path());
}

Report::Job Report::job(size_t index) const {
  const size_t number = index / options_.seeds.size();
  const uint64_t seed = options_.seeds[index % options_.seeds.size()];
  const Experiment::Run& run = experiment_.runs.at(number);
  return {run, seed,
          (experiment_.compares ? run.label : experiment_.name) +
              (options_.summarizes_seeds ? fmt::format(", seed {}", seed) : ""),
          file_prefix(experiment_.compares ? std::optional(number + 1) : std::nullopt,
                      options_.summarizes_seeds ? std::optional(seed) : std::nullopt)};
}

TraceFilter Report::wished_filter(const Job& job) const {
  TraceFilter filter = options_.trace.value().filter;
  filter.actors = targets_of({.targets = {filter.actors.begin(), filter.actors.end()}},
                             job.run.scenario.cluster);
  return filter;
}

Evidence Report::evidence_for(const Job& job) const {
  Evidence evidence;
  if (options_.trace) {
    evidence.trace = with_decisions(wished_filter(job));
    TraceFilter::Names& types = evidence.trace->types;
    if (!types.empty() && options_.folder) types.insert(story_types().begin(), story_types().end());
  } else if (options_.folder) {
    const Duration warm_up = job.run.scenario.warm_up;
    evidence.trace = {.types = story_types(),
                      .from = Time(warm_up > kLongestTracedWarmUp ? warm_up : 0us),
                      .most_bytes = job.seed == options_.seeds.front()
                                        ? kMostStoryBytes
                                        : kMostStoryBytesOfLaterSeeds};
  }
  if (options_.folder)
    require_writable(evidence.logs.emplace(*options_.folder / (job.prefix + "logs")));
  return evidence;
}

Json Report::record(const Job& job, const Observations& seen) const {
  Json figures = Json::object();
  if (experiment_.compares) figures["label"] = job.run.label;
  if (options_.summarizes_seeds) figures["seed"] = job.seed;
  figures["settings"] = job.run.settings;
  figures.update(run_figures(job.run.scenario, seen));
  if (!job.run.expectations.empty()) figures["expect"] = verdicts_on(job.run, figures);
  Json record{{"figures", figures}, {"omissions", Json::array()}};

  if (options_.trace) {
    const fs::path& file = options_.trace->file;
    write_trace(file.parent_path() / (job.prefix + file.filename().string()), seen.trace.value(),
                wished_filter(job), options_.trace->viewer);
    record["omissions"] = omissions_of(*seen.trace);
  }
  if (!options_.folder) return record;

  const Trace stories = stories_in(seen.trace.value());
  write_trace(*options_.folder / fmt::format("{}{}", job.prefix, kStoriesFile), stories);
  write(job.prefix + "timeline.csv", [&](std::ostream& out) { write_table(out, timeline(seen)); });
  write(job.prefix + "viewers.csv",
        [&](std::ostream& out) { write_viewers(out, job.run.scenario.titles, seen); });
  write(job.prefix + "overhead.csv",
        [&](std::ostream& out) { write_table(out, overhead_rows(figures["overhead"])); });
  if (figures.contains("faults")) {
    const std::string title = fmt::format("{}{}, {}, seed {}", experiment_.name,
                                          experiment_.compares ? ": " + job.run.label : "",
                                          options_.simulated ? "simulated" : "live", job.seed);
    write(job.prefix + "faults.html",
          [&](std::ostream& out) { out << fault_page(title, figures["faults"], seen); });
  }
  if (job.seed == options_.seeds.front()) record["html"] = run_html(figures, seen, stories);
  // Last, as it says that the others are whole.
  record["identity"] = identity_of(job);
  if (job_count() > 1)
    write(fmt::format("{}{}", job.prefix, kRecordFile),
          [&](std::ostream& out) { out << shown(record); });
  return record;
}

// A program that has been rebuilt may give other figures under the same version.
Json Report::identity_of(const Job& job) const {
  return {heading_["host"], heading_["compose"],
          job.seed,         job.run.label,
          job.run.settings, job.run.resolved,
          job.run.inputs,   fs::last_write_time("/proc/self/exe").time_since_epoch().count()};
}

std::optional<Json> Report::earlier_record(const Job& job) const {
  if (!options_.folder || options_.trace) return std::nullopt;
  std::ifstream file(*options_.folder / fmt::format("{}{}", job.prefix, kRecordFile));
  Json record = Json::parse(file, nullptr, /*allow_exceptions=*/false);
  const bool is_same =
      record.is_object() && shown(record.value("identity", Json())) == shown(identity_of(job));
  if (!is_same || (job.seed == options_.seeds.front() && !record.contains("html")))
    return std::nullopt;
  return record;
}

Json Report::finish() const {
  Json runs = Json::array();
  size_t expectations = 0;
  for (size_t i = 0; i < job_count(); ++i) {
    Json& figures = runs.emplace_back(records_[i].at("figures"));
    if (!options_.summarizes_seeds) figures["resolved"] = job(i).run.resolved;
    expectations += job(i).run.expectations.size();
  }

  Json result = heading_;
  if (expectations > 0)
    result.update(Json{{"expectations", expectations},
                       {"failed_expectations", failures(/*with_flaws=*/false).size()}});
  if (experiment_.compares) result["comparison"] = comparison();
  for (size_t i = 0; i < experiment_.runs.size() && options_.summarizes_seeds; ++i) {
    const Experiment::Run& run = experiment_.runs[i];
    Json& point =
        experiment_.compares ? result["points"].emplace_back(Json{{"label", run.label}}) : result;
    point.update(
        Json{{"settings", run.settings}, {"summary", summary_of(i)}, {"resolved", run.resolved}});
  }
  result.update(experiment_.compares || options_.summarizes_seeds ? Json{{"runs", runs}}
                                                                  : runs.front());
  if (!options_.folder) return result;

  if (experiment_.compares)
    write("comparison.csv", [&](std::ostream& out) { write_table(out, result["comparison"]); });
  write("result.json", [&](std::ostream& out) {
    out << result.dump(2, ' ', false, Json::error_handler_t::replace) << '\n';
  });
  write("junit.xml", [&](std::ostream& out) { out << junit(); });
  write_page(result);
  return result;
}

std::vector<std::string> Report::failures(bool with_flaws) const {
  std::vector<std::string> lines;
  for (size_t i = 0; i < job_count(); ++i) {
    const Json& figures = records_[i].at("figures");
    if (const std::string flaw = flaw_in(figures); with_flaws && !flaw.empty())
      lines.push_back(job(i).name + ": " + flaw);
    for (const Json& verdict : figures.value("expect", Json::array())) {
      if (verdict.contains("failure"))
        lines.push_back(job(i).name + ": " + verdict.value("failure", ""));
    }
  }
  return lines;
}

std::string Report::junit() const {
  std::vector<TestSuite> suites;
  for (size_t i = 0; i < job_count(); ++i) {
    const Json& figures = records_[i].at("figures");
    suites.push_back({(experiment_.compares ? experiment_.name + ": " : "") + job(i).name,
                      figures.value("expect", Json::array()), flaw_in(figures)});
  }
  return junit_xml(suites);
}

Json Report::summary_of(size_t run) const {
  std::vector<const Json*> seeds(options_.seeds.size());
  for (size_t i = 0; i < seeds.size(); ++i)
    seeds[i] = &records_[run * seeds.size() + i].at("figures");
  return summarize(seeds);
}

// With several seeds, each figure is their mean, and has its interval beside it.
Json Report::comparison() const {
  Json rows = Json::array();
  for (size_t i = 0; i < experiment_.runs.size(); ++i) {
    Json& row = rows.emplace_back(experiment_.runs[i].distinction);
    const Json figures = options_.summarizes_seeds ? summary_of(i) : records_[i].at("figures");
    for (const std::string& path : experiment_.compared) {
      const Json* value = find_path(figures, path);
      row[path] = value ? *value : Json();
      if (!options_.summarizes_seeds) continue;
      const Json estimate = row[path].is_object() ? row[path] : Json::object();
      row[path] = estimate.value("mean", Json());
      row[path + ".interval_95"] = estimate.value("interval_95", Json());
    }
  }
  return rows;
}

void Report::write_page(const Json& result) const {
  std::vector<ComparedPoint> points;
  for (const Experiment::Run& run : experiment_.runs) {
    const size_t i = points.size();
    points.push_back({run.label, run.distinction, summary_of(i),
                      records_[i * options_.seeds.size()].at("html")});
  }
  write("report.html", [&](std::ostream& out) {
    out << report_page(result, experiment_.compared, points, failures(/*with_flaws=*/false));
  });
}

void Report::write(const std::string& name, const std::function<void(std::ostream&)>& fill) const {
  const fs::path path = options_.folder.value() / name;
  std::ofstream file(path);
  fill(file);
  if (!file.flush())
    throw std::runtime_error(
        fmt::format("cannot write {}: {}", path.string(), std::strerror(errno)));
}

}  // namespace nadcast
