// nadcast lab: experiments, on real processes or on virtual time.
#include <thread>

#include "actors/live/event_loop.hpp"
#include "cli/containers/compose_testbed.hpp"
#include "cli/experiments/lab_chaos.hpp"
#include "cli/experiments/lab_summary.hpp"
#include "cli/experiments/live_testbed.hpp"
#include "cli/experiments/trace_options.hpp"
#include "cli/terminal.hpp"
#include "http/url.hpp"
#include "lab/chaos/campaign.hpp"
#include "lab/forked_jobs.hpp"
#include "lab/report/verdicts.hpp"
#include "lab/run/stream_search.hpp"
#include "lab/sim_cluster.hpp"

namespace nadcast {
namespace {

constexpr uint64_t kMostSeeds = 1'000'000;
constexpr size_t kMostJobs = 10'000;

// Such as "1-5" or "1,4,10-12".
std::vector<uint64_t> seeds_of(const LabOptions& options) {
  if (!options.seeds) return {options.seed};
  std::set<uint64_t> seeds;
  for (size_t begin = 0, end = 0; end != std::string::npos; begin = end + 1) {
    end = options.seeds->find(',', begin);
    const std::string part = options.seeds->substr(begin, end - begin);
    const size_t dash = part.find('-');
    const auto first = parse_number<uint32_t>(part.substr(0, dash));
    const auto last =
        dash == std::string::npos ? first : parse_number<uint32_t>(part.substr(dash + 1));
    if (!first || !last || *last < *first || seeds.size() + (*last - *first) >= kMostSeeds) {
      throw WrongCall(fmt::format("--seeds takes up to {} numbers, as in 1-5 or 1,4,10-12, not {}",
                                  kMostSeeds, shown(*options.seeds)));
    }
    for (uint64_t seed = *first; seed <= *last; ++seed) seeds.insert(seed);
  }
  return {seeds.begin(), seeds.end()};
}

Experiment checked_experiment(const LabOptions& options) {
  Experiment experiment = or_wrong_call(load_experiment(options.scenario, options.settings));
  for (const Experiment::Run& run : experiment.runs) {
    if (const Result<> known = check_expected_figures(run); !known)
      throw WrongCall(options.scenario + ": " + known.error().reason);
    if (!options.simulated) or_wrong_call(check_live(run.scenario));
    require_traced_nodes(options.trace, run.scenario.cluster);
  }
  // Earlier releases ran such a file.
  for (const std::string& fault : unknown_compared_figures(experiment))
    tell(fmt::format("{}: warning: {}", options.scenario, fault));
  return experiment;
}

// Gives the job's record, with how long it took.
Json do_job(const LabOptions& options, const Report& report, size_t index, bool shows_progress) {
  const Report::Job job = report.job(index);
  const MakeTestbed make_testbed = [&](const Config& cluster) -> std::unique_ptr<Testbed> {
    if (options.simulated) return std::make_unique<SimCluster>(cluster, job.seed);
    if (options.in_containers) return std::make_unique<ComposeTestbed>(cluster, options.image);
    return std::make_unique<LiveTestbed>(cluster);
  };
  const Time began = EventLoop::now();
  const Observations seen = or_throw(observe(
      job.run.scenario, job.seed, make_testbed,
      shows_progress ? progress_by_phase(job.name) : ShowProgress([](std::string_view, double) {}),
      report.evidence_for(job)));
  const double took = seconds(EventLoop::now() - began);
  Json record = report.record(job, seen);
  record["took_s"] = took;
  return record;
}

void tell_of(const Report::Job& job, const Json& record, bool is_simulated) {
  const double took = record["took_s"];
  const double length = seconds(job.run.scenario.length());
  tell(is_simulated && !job.run.scenario.interactive
           ? fmt::format("{}: simulated {} in {:.1f} s, {:.0f} times real time", job.name,
                         format_duration(length), took, length / took)
           : fmt::format("{}: done in {}", job.name, format_duration(took)));
  for (const Json& drift : record["figures"]["drift"])
    tell(fmt::format("{}: warning: the run is not in a steady state: {}", job.name,
                     drift["message"].get<std::string>()));
  for (const std::string& fault :
       record["figures"].value("faults_not_struck", std::vector<std::string>()))
    tell(fmt::format("{}: warning: this fault never struck: {}", job.name, fault));
  for (const Json& omission : record["omissions"])
    tell(fmt::format("{}: warning: {}", job.name, omission.get<std::string>()));
}

// A job that fails leaves the others to finish, so that a second try has less to do.
void do_jobs_at_once(const LabOptions& options, Report& report, const std::vector<size_t>& jobs,
                     uint32_t at_once) {
  const auto work = [&](uint64_t i) {
    try {
      return shown(do_job(options, report, jobs[i], /*shows_progress=*/false));
    } catch (const std::exception& error) {
      return shown(error.what());
    }
  };
  size_t failed = 0;
  run_forked(jobs.size(), at_once, work, [&](uint64_t i, const Result<std::string>& output) {
    const Report::Job job = report.job(jobs[i]);
    Json record = output ? Json::parse(*output) : Json(output.error().reason);
    if (record.is_string()) {
      ++failed;
      return tell(fmt::format("{}: {}", job.name, record.get<std::string>()));
    }
    tell_of(job, record, options.simulated);
    report.add(jobs[i], std::move(record));
  });
  if (failed > 0)
    throw std::runtime_error(fmt::format("{} of {} runs failed", failed, report.job_count()));
}

void do_jobs(const LabOptions& options, Report& report) {
  std::vector<size_t> jobs;
  for (size_t i = 0; i < report.job_count(); ++i) {
    std::optional<Json> earlier =
        options.seeds || options.jobs ? report.earlier_record(report.job(i)) : std::nullopt;
    earlier ? report.add(i, std::move(*earlier)) : jobs.push_back(i);
  }
  if (jobs.size() < report.job_count())
    tell(fmt::format("{} of {} runs are kept from before", report.job_count() - jobs.size(),
                     report.job_count()));

  // Live runs beside each other would disturb each other's timing.
  const uint32_t at_once = options.jobs.value_or(
      options.seeds && options.simulated ? std::thread::hardware_concurrency() : 1);
  if (at_once > 1 && jobs.size() > 1) return do_jobs_at_once(options, report, jobs, at_once);
  for (const size_t i : jobs) {
    Json record = do_job(options, report, i, /*shows_progress=*/true);
    tell_of(report.job(i), record, options.simulated);
    report.add(i, std::move(record));
  }
}

}  // namespace

bool run_lab(const LabOptions& options) {
  const std::vector<uint64_t> seeds = seeds_of(options);
  if (is_chaos(options.scenario)) return run_chaos(options, seeds);
  const Experiment experiment = checked_experiment(options);
  if (seeds.size() * experiment.runs.size() > kMostJobs)
    throw WrongCall(fmt::format("that is {} runs, and the most is {}",
                                seeds.size() * experiment.runs.size(), kMostJobs));
  Report report(
      experiment,
      {seeds, options.seeds.has_value(), options.simulated, options.in_containers, options.out,
       options.trace.file.empty() ? std::nullopt : std::optional(trace_wish(options.trace))});
  if (options.junit)
    write_output(*options.junit,
                 "");  // Now, so that a long run does not end in a failure to write.
  do_jobs(options, report);

  const Json result = report.finish();
  if (options.junit) write_output(*options.junit, report.junit());
  if (options.story) {
    explain({.path = options.out.value(), .kind = options.story});
  } else {
    options.json ? print_json(result) : print_result(result, experiment.compared);
  }
  std::fflush(stdout);
  const std::vector<std::string> failures = report.failures();
  for (const std::string& failure : failures) tell(failure);
  return failures.empty();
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
