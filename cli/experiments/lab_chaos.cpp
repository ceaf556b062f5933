// nadcast lab run chaos.
#include "cli/commands.hpp"
#include "cli/experiments/lab_summary.hpp"
#include "cli/terminal.hpp"
#include "lab/chaos/campaign.hpp"

namespace nadcast {
namespace {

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

void print_summary(const Json& result) {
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
  print_table(rows);
}

}  // namespace

bool run_chaos(const LabOptions& options) {
  if (!options.simulated) throw WrongCall("chaos runs only on virtual time; add --sim");
  if (options.out)
    throw WrongCall("chaos has no tables for --out; its result is what --json prints");
  const auto campaign = or_wrong_call(chaos::Campaign::from(options.seed, options.settings));
  if (campaign.wants_plan()) {
    print_json(chaos::plan_json(campaign.plan_of(options.seed)));
    return true;
  }

  ProgressBar progress("chaos");
  double ended = 0;
  const Json result =
      campaign.run(campaign.wants_log() ? log_line : chaos::Log(), [&](const Json& one) {
        if (one["violations"] > 0) {
          progress.erase();
          tell_of_failure(one, campaign.seeds() == 1 ? SIZE_MAX : 1);
        }
        if (campaign.seeds() > 1) progress.show(++ended / static_cast<double>(campaign.seeds()));
      });
  progress.erase();
  options.json ? print_json(result) : print_summary(result);
  return result["violations"] == 0;
}

}  // namespace nadcast
