#include "lab/chaos/campaign.hpp"

#include <thread>

#include "cluster/roles.hpp"
#include "config/keys.hpp"
#include "lab/chaos/chaos.hpp"
#include "lab/chaos/forked_jobs.hpp"

namespace nadcast::chaos {
namespace {

constexpr double kMostSeeds = 1e6;
constexpr size_t kMostFailuresListed = 1000;

// The plan's faults, titles and players count on these.
constexpr std::array<std::string_view, 7> kFixedSettings{
    "preset", "data_shards", "parity_shards", "partitions", "retire", "deliveries", "signed_links"};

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
            {"log", parameter(false, "tell of every fault, user and log line, with its time")}}}};
}

Result<Campaign> Campaign::from(uint64_t first_seed,
                                const std::vector<std::string>& assignments) try {
  Campaign campaign;
  campaign.first_seed_ = first_seed;
  for (const std::string& assignment : assignments) campaign.assign(assignment);
  if (campaign.seeds_ > 1 && (campaign.wants_plan_ || campaign.wants_log_ || campaign.only_faults_))
    reject("plan, log and only_faults are for one seed, not for {}", campaign.seeds_);
  if (first_seed + campaign.seeds_ - 1 > UINT32_MAX) reject("the last seed is {}", UINT32_MAX);
  if (const Result<> sound = check_cluster(campaign.plan_of(first_seed).cluster); !sound)
    reject("{}", sound.error().reason);
  return campaign;
} catch (const std::invalid_argument& error) {
  return fail(Cause::INVALID, fmt::format("{}: {}", kScenarioName, error.what()));
}

void Campaign::assign(const std::string& assignment) {
  const size_t equals = assignment.find('=');
  if (equals == std::string::npos) reject("--set takes KEY=VALUE, not {}", shown(assignment));
  const std::string key = assignment.substr(0, equals);
  const std::string text = assignment.substr(equals + 1);
  const Json value = Json::accept(text) ? parse_json(text) : Json(text);
  Names keys = setting_keys();
  keys.insert(keys.end(), {"seeds", "jobs", "weather", "only_faults", "plan", "log"});
  require_known(key, keys, "");

  if (key == "seeds" || key == "jobs") {
    const Range range = key == "seeds" ? Range{1, kMostSeeds, true} : Range{0, 256, true};
    (key == "seeds" ? seeds_ : jobs_) = static_cast<uint64_t>(number_in(value, range, key, ""));
    return;
  }
  if (key == "plan" || key == "log") {
    (key == "plan" ? wants_plan_ : wants_log_) = choice_in(text, {"false", "true"}, key, "") == 1;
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
  Plan plan = draw_plan(seed, weather_);
  apply_settings(plan.cluster, settings_);
  if (!only_faults_) return plan;
  const std::vector<FaultStep> all = std::exchange(plan.faults, {});
  for (const size_t index : *only_faults_) {
    if (index >= all.size()) reject("there is no fault {}: the plan has {}", index, all.size());
    plan.faults.push_back(all[index]);
  }
  return plan;
}

std::string Campaign::replay_command(uint64_t seed) const {
  std::string command = fmt::format("nadcast lab run {} --sim --seed {}", kScenarioName, seed);
  for (const std::string& assignment : replayed_) {
    const char* quote = assignment.find_first_of("[{ ") == std::string::npos ? "" : "'";
    command += fmt::format(" --set {0}{1}{0}", quote, assignment);
  }
  return command;
}

Json Campaign::result_of(uint64_t seed, const Findings& findings) const {
  Json result{{"scenario", kScenarioName},
              {"host", "sim"},
              {"seed", seed},
              {"weather", kWeatherNames[static_cast<size_t>(plan_of(seed).weather)]},
              {"faults_injected", findings.figures.at("faults_injected")},
              {"violations", 0},
              {"by_checker", Json::object()},
              {"details", Json::array()},
              {"figures", findings.figures},
              {"excused_stalls", findings.excused_stalls}};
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

Json Campaign::run(const Log& log, const std::function<void(const Json&)>& on_result) const {
  Json last;
  Json total{{"scenario", kScenarioName}, {"host", "sim"},
             {"seed", first_seed_},       {"seeds", seeds_},
             {"failed_seeds", 0},         {"faults_injected", 0},
             {"violations", 0},           {"by_checker", Json::object()},
             {"figures", Json::object()}, {"excused_stalls", Json::object()}};
  std::map<uint64_t, Json> failures;
  const auto work = [&](uint64_t index) {
    const uint64_t seed = first_seed_ + index;
    return shown(result_of(seed, run_plan(plan_of(seed), log)));
  };
  const auto collect = [&](uint64_t index, const Result<std::string>& output) {
    Findings crash{{{Checker::kCrashes, 1}}};
    if (!output) crash.details.push_back({Checker::kCrashes, {}, output.error().reason});
    last = output ? Json::parse(*output) : result_of(first_seed_ + index, crash);
    on_result(last);
    add_up(total,
           {{"faults_injected", last["faults_injected"]}, {"violations", last["violations"]}});
    for (const char* group : {"by_checker", "figures", "excused_stalls"})
      add_up(total[group], last[group]);
    if (last["violations"] == 0) return;
    add_up(total, {{"failed_seeds", 1}});
    failures[index] = last;
    if (failures.size() > kMostFailuresListed) failures.erase(std::prev(failures.end()));
  };
  run_forked(seeds_, jobs_ > 0 ? jobs_ : std::max(std::thread::hardware_concurrency(), 1U), work,
             collect);
  if (seeds_ == 1) return last;

  // In an order that does not depend on which seed ended first.
  for (const char* group : {"by_checker", "figures", "excused_stalls"})
    total[group] = total[group].get<std::map<std::string, uint64_t>>();
  total["failures"] = Json::array();
  for (auto& [index, failure] : failures) {
    for (const char* key : {"scenario", "host", "figures", "excused_stalls"}) failure.erase(key);
    total["failures"].push_back(failure);
  }
  return total;
}

}  // namespace nadcast::chaos
