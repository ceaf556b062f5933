#include "cli/experiments/lab_chaos.hpp"

#include <fmt/format.h>

#include "cli/experiments/lab_summary.hpp"
#include "cli/experiments/trace_options.hpp"
#include "cli/terminal.hpp"
#include "config/text_file.hpp"
#include "lab/chaos/campaign.hpp"
#include "lab/chaos/plan_file.hpp"
#include "lab/html/page.hpp"
#include "lab/html/plot.hpp"
#include "lab/report/verdicts.hpp"
#include "lab/trace/chrome_json.hpp"
#include "lab/trace/linking.hpp"

namespace nadcast {
namespace {

namespace fs = std::filesystem;

constexpr size_t kMostSeedsShrunk = 3;

void log_line(Duration at, std::string_view who, std::string_view line) {
  fmt::print(stderr, "{:9.4f} {}: {}\n", seconds(at), who, line);
}

void tell_of_failure(const Json& result, size_t most_details) {
  for (const Json& detail : result["details"]) {
    if (most_details-- == 0) break;
    tell(fmt::format("seed {} ({}) at {:.3f} s, {}: {}", shown(result["seed"]),
                     result.value("weather", ""), detail.value("at_s", 0.0),
                     detail.value("checker", ""), detail.value("what", "")));
  }
  tell("replay with: " + result.value("replay", ""));
}

Table summary_of(const Json& result) {
  Table rows{{"FIGURE", "VALUE"}};
  for (const char* key : {"seeds", "failed_seeds", "faults_injected", "violations"}) {
    if (result.contains(key)) rows.push_back({key, shown(result[key])});
  }
  for (const auto& [checker, count] : result["by_checker"].items())
    rows.push_back({"  " + checker, shown(count)});
  for (const auto& [figure, count] : result["figures"].items())
    rows.push_back({figure, shown(count)});
  for (const auto& [excuse, count] : result["excused_stalls"].items())
    rows.push_back({"stalls excused by " + excuse, shown(count)});
  for (const auto& [state, count] : result["rare_states"].items())
    rows.push_back({"reached " + state, shown(count)});
  return rows;
}

// Null unless it is a file with a plan. What is wrong with any other file is said when it is
// loaded.
Json plan_in(const std::string& scenario) try {
  if (built_in_scenario(scenario) || !fs::is_regular_file(scenario)) return {};
  Json file = parse_json(read_text_file(scenario).value_or("null"));
  return file.contains(chaos::kPlanKey) ? file : Json();
} catch (const std::exception&) {
  return {};
}

chaos::Campaign campaign_of(const LabOptions& options, const std::vector<uint64_t>& seeds) {
  if (!options.simulated) throw WrongCall("chaos runs only on virtual time; add --sim");
  if (seeds.back() - seeds.front() >= seeds.size())
    throw WrongCall("chaos takes one range of seeds, such as 1-200");
  if (options.story)
    throw WrongCall("for the stories of a chaos seed, give its --trace to lab explain");
  std::vector<std::string> settings = options.settings;
  if (options.seeds) settings.push_back(fmt::format("seeds={}", seeds.size()));
  if (options.jobs) settings.push_back(fmt::format("jobs={}", *options.jobs));
  return or_wrong_call(
      options.scenario == chaos::kScenarioName
          ? chaos::Campaign::from(seeds.front(), settings)
          : chaos::Campaign::from_file(options.scenario, plan_in(options.scenario), settings));
}

chaos::Tracing tracing_for(const LabOptions& options, const chaos::Campaign& campaign,
                           uint64_t seed) {
  if (options.trace.file.empty()) return {};
  if (campaign.seeds() > 1) throw WrongCall("chaos takes --trace for one seed only");
  const Config cluster = campaign.plan_of(seed).cluster;
  require_traced_nodes(options.trace, cluster);
  TraceWish wish = trace_wish(options.trace);
  wish.filter.actors = targets_of({.targets = options.trace.nodes}, cluster);
  write_output(wish.file, "");
  return {with_decisions(wish.filter), [wish](Trace trace) {
            order_by_cause(trace);
            link_to_viewers(trace);
            write_trace(wish.file, trace, wish.filter, wish.viewer);
            for (const std::string& omission : omissions_of(trace)) tell("warning: " + omission);
          }};
}

// Adds the file's path to the failure, as "shrunk".
void write_shrunk(const chaos::Campaign& campaign, Json& failure, const fs::path& folder) {
  const uint64_t seed = failure["seed"];
  const std::string checker = failure["details"][0]["checker"];
  tell(fmt::format("shrinking seed {}", seed));
  const chaos::Plan whole = campaign.plan_of(seed);
  const chaos::Plan least = campaign.shrunk(seed, checker);
  const std::string path = folder / fmt::format("chaos-{}.json", seed);
  write_output(
      path, chaos::plan_file(
                least, fmt::format("The least of chaos seed {} in which the checker {} fires", seed,
                                   checker)));
  failure["shrunk"] = path;
  tell(fmt::format(
      "seed {} fails with {} of its {} faults, and {} of its {} viewers: nadcast lab run {} --sim",
      seed, least.faults.size(), whole.faults.size(), least.viewers.size(), whole.viewers.size(),
      path));
}

// Empty if all is well.
std::string verdict_on(const Json& result) {
  if (result["violations"] > 0) return fmt::format("{} violations", shown(result["violations"]));
  const std::vector<std::string> missed = result.value("never_reached", Json::array());
  return missed.empty() ? "" : fmt::format("no seed reached {}", fmt::join(missed, ", "));
}

void write_folder(const fs::path& folder, const Json& result, const std::vector<Json*>& failures) {
  Table rows{{"Seed", "Weather", "Checker", "First violation", "Replay"}};
  for (const Json* failure : failures) {
    const Json& first = failure->at("details").at(0);
    rows.push_back({shown(failure->at("seed")), failure->at("weather"), first["checker"],
                    first["what"], failure->at("replay")});
  }
  const std::string verdict = verdict_on(result);
  write_output(folder / "result.json",
               result.dump(2, ' ', false, Json::error_handler_t::replace) + '\n');
  write_output(folder / "report.html",
               html_page("chaos",
                         fmt::format("From seed {}, with nadcast {}: {}", shown(result["seed"]),
                                     result.value("version", ""),
                                     verdict.empty() ? "every promise was kept" : verdict),
                         (failures.empty() ? "" : table_html(rows)) + "<figure>" +
                             table_html(summary_of(result)) + "</figure>",
                         ""));
}

}  // namespace

bool is_chaos(const std::string& scenario) {
  return scenario == chaos::kScenarioName || !plan_in(scenario).is_null();
}

bool run_chaos(const LabOptions& options, const std::vector<uint64_t>& seeds) {
  const chaos::Campaign campaign = campaign_of(options, seeds);
  if (campaign.wants_plan()) {
    print_json(chaos::plan_json(campaign.plan_of(seeds.front())));
    return true;
  }
  const fs::path folder = options.out.value_or("");
  if (options.out) or_throw(make_folder(folder));

  ProgressBar progress("chaos");
  double ended = 0;
  const auto on_result = [&](const Json& one) {
    if (one["violations"] > 0) {
      progress.erase();
      tell_of_failure(one, campaign.seeds() == 1 ? SIZE_MAX : 1);
    }
    if (campaign.seeds() > 1) progress.show(++ended / static_cast<double>(campaign.seeds()));
  };
  Json result = campaign.run(campaign.wants_log() ? log_line : chaos::Log(), on_result,
                             tracing_for(options, campaign, seeds.front()));
  progress.erase();

  std::vector<Json*> failures;
  if (campaign.seeds() == 1 && result["violations"] > 0) failures.push_back(&result);
  for (size_t i = 0; campaign.seeds() > 1 && i < result["failures"].size(); ++i)
    failures.push_back(&result["failures"][i]);
  const std::string verdict = verdict_on(result);
  const std::string junit = junit_xml({{"chaos", Json::array(), verdict}});
  if (options.junit) write_output(*options.junit, junit);
  if (options.out) {
    write_output(folder / "junit.xml", junit);
    write_folder(folder, result, failures);
  }

  // This may take minutes, so the files above do not wait for it.
  for (size_t i = 0; campaign.wants_shrinking() && i < std::min(failures.size(), kMostSeedsShrunk);
       ++i) {
    try {
      write_shrunk(campaign, *failures[i], folder);
      if (options.out) write_folder(folder, result, failures);
    } catch (const std::runtime_error& error) {
      tell(error.what());  // The result is worth more than the file.
    }
  }

  options.json ? print_json(result) : print_table(summary_of(result));
  if (!verdict.empty() && failures.empty()) tell(verdict);
  return verdict.empty();
}

}  // namespace nadcast
