#include "lab/chaos/campaign.hpp"

#include <sys/resource.h>

#include <thread>

#include "cluster/roles.hpp"
#include "config/keys.hpp"
#include "config/version.hpp"
#include "lab/chaos/plan_file.hpp"
#include "lab/chaos/rare_states.hpp"
#include "lab/chaos/shrink.hpp"
#include "lab/forked_jobs.hpp"

namespace nadcast::chaos {
namespace {

constexpr double kMostSeeds = 1e6;
constexpr size_t kMostFailuresListed = 1000;
constexpr size_t kMostShrinkingTrials = 500;
constexpr std::array kCounted{"by_checker", "figures", "excused_stalls", "rare_states"};

// The plan's faults, titles and players count on these.
constexpr std::array<std::string_view, 7> kFixedSettings{
    "preset", "data_shards", "parity_shards", "partitions", "retire", "deliveries", "signed_links"};

// In a process of its own. The limit is far more than a seed takes, even under a sanitizer.
Findings run_in_child(const Plan& plan, const Log& log, const Tracing& tracing) {
  constexpr rlim_t kCpuSeconds = 120;
  const rlimit cpu{kCpuSeconds, kCpuSeconds + 1};
  ::setrlimit(RLIMIT_CPU, &cpu);
  return run_plan(plan, log, {}, tracing);
}

std::string quoted(const std::string& word) {
  const auto is_plain = [](unsigned char c) {
    return std::isalnum(c) != 0 || std::strchr("=_-./,", c) != nullptr;
  };
  if (std::ranges::all_of(word, is_plain)) return word;
  std::string text = "'";
  for (const char c : word) text += c == '\'' ? R"('\'')" : std::string(1, c);
  return text + "'";
}

void add_up(Json& sums, const Json& counts) {
  for (const auto& [key, count] : counts.items())
    sums[key] = sums.value(key, uint64_t{0}) + count.get<uint64_t>();
}

}  // namespace

Json listing() {
  const auto parameter = [](const Json& usual, const char* about) {
    return Json{{"default", usual}, {"about", about}};
  };
  return {{"name", kScenarioName},
          {"description",
           "The seed picks a cluster, its users and faults; checkers watch every promise"},
          {"parameters",
           {{"seeds", parameter(1, "how many to run, from --seed on")},
            {"jobs", parameter(0, "seeds at once; 0 is one for each core")},
            {"weather", parameter("any", "calm, disks, control, network, power, beyond or links")},
            {"only_faults", parameter("all", "those of the plan to inject, such as [0,3]")},
            {"plan", parameter(false, "print the seed's plan instead of running it")},
            {"shrink", parameter(true, "cut a failing seed down, and write it as a scenario file")},
            {"log", parameter(false, "tell of every fault, user and log line, with its time")}}}};
}

Result<Campaign> Campaign::from(uint64_t first_seed,
                                const std::vector<std::string>& assignments) try {
  Campaign campaign;
  campaign.first_seed_ = first_seed;
  for (const std::string& assignment : assignments) campaign.assign(assignment);
  campaign.check();
  return campaign;
} catch (const std::invalid_argument& error) {
  return fail(Cause::INVALID, fmt::format("{}: {}", kScenarioName, error.what()));
}

Result<Campaign> Campaign::from_file(const std::string& path, const Json& file,
                                     const std::vector<std::string>& assignments) try {
  Campaign campaign;
  campaign.path_ = path;
  campaign.first_seed_ = campaign.given_.emplace(parse_plan_file(file)).seed;
  for (const std::string& assignment : assignments) campaign.assign(assignment);
  if (campaign.seeds_ > 1 || campaign.weather_) reject("it has a seed and a weather of its own");
  campaign.check();
  return campaign;
} catch (const std::invalid_argument& error) {
  return fail(Cause::INVALID, fmt::format("{}: {}", path, error.what()));
}

void Campaign::check() const {
  if (seeds_ > 1 && (wants_plan_ || wants_log_ || only_faults_))
    reject("plan, log and only_faults are for one seed, not for {}", seeds_);
  if (first_seed_ + seeds_ - 1 > UINT32_MAX) reject("the last seed is {}", UINT32_MAX);
  if (const Result<> sound = check_cluster(plan_of(first_seed_).cluster); !sound)
    reject("{}", sound.error().reason);
}

void Campaign::assign(const std::string& assignment) {
  const size_t equals = assignment.find('=');
  if (equals == std::string::npos) reject("--set takes KEY=VALUE, not {}", shown(assignment));
  const std::string key = assignment.substr(0, equals);
  const std::string text = assignment.substr(equals + 1);
  const Json value = Json::accept(text) ? parse_json(text) : Json(text);
  Names keys = setting_keys();
  keys.insert(keys.end(), {"seeds", "jobs", "weather", "only_faults", "plan", "log", "shrink"});
  require_known(key, keys, "");

  if (key == "seeds" || key == "jobs") {
    const Range range = key == "seeds" ? Range{1, kMostSeeds, true} : Range{0, 256, true};
    (key == "seeds" ? seeds_ : jobs_) = static_cast<uint64_t>(number_in(value, range, key, ""));
    return;
  }
  if (key == "plan" || key == "log" || key == "shrink") {
    (key == "plan"  ? wants_plan_
     : key == "log" ? wants_log_
                    : wants_shrinking_) = choice_in(text, {"false", "true"}, key, "") == 1;
    return;
  }
  replayed_.push_back(assignment);
  if (key == "weather") {
    if (text != "any") weather_ = static_cast<Weather>(choice_in(text, kWeatherNames, key, ""));
  } else if (key == "only_faults") {
    if (text == "all") return;
    if (!value.is_array() || !std::ranges::all_of(value, &Json::is_number_unsigned))
      reject("\"only_faults\" must list numbers of the plan's faults, such as [0,3], not {}", text);
    only_faults_ = value.get<std::set<size_t>>();
  } else if (std::ranges::count(kFixedSettings, key) > 0) {
    reject("\"{}\" cannot be set, as the seed's plan depends on it", key);
  } else {
    settings_[key] = setting_value(key, text);
  }
}

Plan Campaign::plan_of(uint64_t seed) const {
  Plan plan = given_ ? *given_ : draw_plan(seed, weather_);
  apply_settings(plan.cluster, settings_);
  plan.fit_faults_to_coordination();
  if (!only_faults_) return plan;
  const std::vector<FaultStep> all = std::exchange(plan.faults, {});
  for (const size_t index : *only_faults_) {
    if (index >= all.size()) reject("there is no fault {}: the plan has {}", index, all.size());
    plan.faults.push_back(all[index]);
  }
  return plan;
}

std::string Campaign::replay_command(uint64_t seed) const {
  std::string command =
      given_ ? fmt::format("nadcast lab run {} --sim", quoted(path_))
             : fmt::format("nadcast lab run {} --sim --seed {}", kScenarioName, seed);
  for (const std::string& assignment : replayed_) command += " --set " + quoted(assignment);
  return command;
}

Json Campaign::result_of(uint64_t seed, const Findings& findings) const {
  Json result{{"scenario", kScenarioName},
              {"host", "sim"},
              {"seed", seed},
              {"version", program_version()},
              {"compose", false},
              {"weather", kWeatherNames[static_cast<size_t>(plan_of(seed).weather)]},
              {"faults_injected", findings.figures.at("faults_injected")},
              {"violations", 0},
              {"by_checker", Json::object()},
              {"details", Json::array()},
              {"figures", findings.figures},
              {"excused_stalls", findings.excused_stalls},
              {"rare_states", findings.rare_states}};
  result["figures"].erase("faults_injected");
  for (const auto& [checker, count] : findings.counts) {
    add_up(result, {{"violations", count}});
    result["by_checker"][std::string(name_of(checker))] = count;
  }
  for (const auto& [checker, at, what] : findings.details)
    result["details"].push_back(
        {{"checker", name_of(checker)}, {"at_s", seconds(at)}, {"what", what}});
  if (!findings.counts.empty()) result["replay"] = replay_command(seed);
  return result;
}

Json Campaign::run(const Log& log, const std::function<void(const Json&)>& on_result,
                   const Tracing& tracing) const {
  Json last;
  Json total{{"scenario", kScenarioName},
             {"host", "sim"},
             {"seed", first_seed_},
             {"seeds", seeds_},
             {"version", program_version()},
             {"compose", false},
             {"failed_seeds", 0},
             {"faults_injected", 0},
             {"violations", 0},
             {"by_checker", Json::object()},
             {"figures", Json::object()},
             {"excused_stalls", Json::object()}};
  for (const std::string_view state : kRareStates) total["rare_states"][std::string(state)] = 0;
  std::map<uint64_t, Json> failures;
  const auto work = [&](uint64_t index) {
    const uint64_t seed = first_seed_ + index;
    return shown(result_of(seed, run_in_child(plan_of(seed), log, tracing)));
  };
  const auto collect = [&](uint64_t index, const Result<std::string>& output) {
    Findings crash{{{Checker::kCrashes, 1}}};
    if (!output) crash.details.push_back({Checker::kCrashes, {}, output.error().reason});
    last = output ? Json::parse(*output) : result_of(first_seed_ + index, crash);
    on_result(last);
    add_up(total,
           {{"faults_injected", last["faults_injected"]}, {"violations", last["violations"]}});
    for (const char* group : kCounted) add_up(total[group], last[group]);
    if (last["violations"] == 0) return;
    add_up(total, {{"failed_seeds", 1}});
    failures[index] = last;
    if (failures.size() > kMostFailuresListed) failures.erase(std::prev(failures.end()));
  };
  run_forked(seeds_, jobs_ > 0 ? jobs_ : std::max(std::thread::hardware_concurrency(), 1U), work,
             collect);
  if (seeds_ == 1) return last;

  // In an order that does not depend on which seed ended first.
  for (const char* group : kCounted)
    total[group] = total[group].get<std::map<std::string, uint64_t>>();
  // A changed setting may put a state out of reach.
  total["never_reached"] = never_reached(total["rare_states"], replayed_.empty() ? seeds_ : 0);
  total["failures"] = Json::array();
  for (auto& [index, failure] : failures) {
    for (const char* key :
         {"scenario", "host", "version", "compose", "figures", "excused_stalls", "rare_states"})
      failure.erase(key);
    total["failures"].push_back(failure);
  }
  return total;
}

// Each candidate goes through its file, so that the file is what has been seen to fail.
Plan Campaign::shrunk(uint64_t seed, const std::string& checker) const {
  const auto fails = [&](const Plan& candidate) {
    const auto work = [&](uint64_t /*index*/) {
      const Findings findings =
          run_in_child(parse_plan_file(parse_json(plan_file(candidate, ""))), {}, {});
      const auto is_it = [&](const auto& entry) { return name_of(entry.first) == checker; };
      return std::ranges::any_of(findings.counts, is_it) ? checker : "";
    };
    bool has_fired = false;
    run_forked(1, 1, work, [&](uint64_t /*index*/, const Result<std::string>& output) {
      has_fired = output.value_or(std::string(name_of(Checker::kCrashes))) == checker;
    });
    return has_fired;
  };
  return shrink(plan_of(seed), fails, kMostShrinkingTrials);
}

}  // namespace nadcast::chaos
