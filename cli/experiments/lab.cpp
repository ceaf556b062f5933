// nadcast lab: experiments, on real processes or on virtual time.
#include "actors/live/event_loop.hpp"
#include "cli/commands.hpp"
#include "cli/containers/compose_testbed.hpp"
#include "cli/experiments/lab_summary.hpp"
#include "cli/experiments/live_testbed.hpp"
#include "cli/terminal.hpp"
#include "lab/chaos/campaign.hpp"
#include "lab/run/report.hpp"
#include "lab/run/stream_search.hpp"
#include "lab/sim_cluster.hpp"

namespace nadcast {
namespace {

MakeTestbed testbeds_for(const LabOptions& options) {
  return [&options](const Config& cluster) -> std::unique_ptr<Testbed> {
    if (options.simulated) return std::make_unique<SimCluster>(cluster, options.seed);
    if (options.in_containers) return std::make_unique<ComposeTestbed>(cluster, options.image);
    return std::make_unique<LiveTestbed>(cluster);
  };
}

// Empty if the figures can be trusted.
std::string flaw_in(const Json& figures) {
  if (figures["wrong_segments"] > 0)
    return fmt::format("{} segments had wrong bytes", shown(figures["wrong_segments"]));
  if (figures.value("wrong_files", 0) > 0)
    return fmt::format("{} files had wrong bytes", shown(figures["wrong_files"]));
  if (figures["failed"] > 0 && figures["served"] == 0)
    return "no viewer was served: " + figures.value("first_problem", "");
  return {};
}

}  // namespace

bool run_lab(const LabOptions& options) {
  if (options.scenario == chaos::kScenarioName) return run_chaos(options);
  const Experiment experiment = or_wrong_call(load_experiment(options.scenario, options.settings));
  for (const Experiment::Run& run : experiment.runs) {
    if (!options.simulated) or_wrong_call(check_live(run.scenario));
  }
  Report report(experiment, options.seed, options.simulated, options.out);
  bool sound = true;
  for (const Experiment::Run& run : experiment.runs) {
    const std::string name = experiment.compares ? run.label : experiment.name;
    const Time began = EventLoop::now();
    const Json& figures = report.add(or_throw(
        observe(run.scenario, options.seed, testbeds_for(options), progress_by_phase(name))));
    const double took = seconds(EventLoop::now() - began);
    const double length = seconds(run.scenario.length());
    tell(options.simulated && !run.scenario.interactive
             ? fmt::format("{}: simulated {} in {:.1f} s, {:.0f} times real time", name,
                           format_duration(length), took, length / took)
             : fmt::format("{}: done in {}", name, format_duration(took)));
    for (const Json& drift : figures["drift"]) {
      tell(fmt::format("{}: warning: the run is not in a steady state: {}", name,
                       drift["message"].get<std::string>()));
    }
    const std::string flaw = flaw_in(figures);
    if (!flaw.empty()) tell(fmt::format("{}: {}", name, flaw));
    sound &= flaw.empty();
  }
  const Json result = report.finish();
  options.json ? print_json(result) : print_result(result);
  return sound;
}

void list_lab(bool json) {
  Json scenarios = list_scenarios();
  scenarios.push_back(chaos::listing());
  json ? print_json(scenarios) : print_scenarios(scenarios);
}

void show_scenario(const std::string& name) {
  if (name == chaos::kScenarioName)
    throw WrongCall("chaos has no file; a seed's plan is shown by lab run with --set plan=true");
  fmt::print("{}", or_wrong_call(built_in_scenario(name)));
}

}  // namespace nadcast
