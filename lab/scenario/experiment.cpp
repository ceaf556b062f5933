#include "lab/scenario/experiment.hpp"

#include "config/text_file.hpp"
#include "lab/scenario/built_in.hpp"
#include "lab/scenario/parameters.hpp"
#include "lab/scenario/scenario_json.hpp"

namespace nadcast {
namespace {

namespace fs = std::filesystem;

constexpr int kScenarioVersion = 1;
constexpr size_t kMaxRuns = 1000;
constexpr std::string_view kExtension = ".json";

Names built_in_names() {
  Names names;
  for (const auto& [file, text] : built_in_files()) {
    if (file.ends_with(kExtension))
      names.push_back(file.substr(0, file.size() - kExtension.size()));
  }
  return names;
}

// How one run differs from the scenario file.
struct Choice {
  Json distinction = Json::object();
  Json settings;
};

Json settings_from(const std::vector<std::string>& assignments, const Parameters& parameters) {
  Json settings = Json::object();
  for (const std::string& assignment : assignments) {
    const size_t equals = assignment.find('=');
    if (equals == std::string::npos) reject("--set takes KEY=VALUE, not {}", shown(assignment));
    const std::string key = assignment.substr(0, equals);
    settings[key] = parameters.value_of(key, assignment.substr(equals + 1));
  }
  return settings;
}

// A variant's own settings win over --set, or the variants would no longer be what they are called.
std::vector<Choice> variants_of(const Json& file, Json given) {
  if (!file.contains("variants")) return {{.settings = given}};
  const Json& variants = file["variants"];
  if (!variants.is_object() || variants.empty() || !std::ranges::all_of(variants, &Json::is_object))
    reject("\"variants\" must give an object of settings for each name");
  const Json only = given.value("variant", Json());
  given.erase("variant");

  Names names;
  std::vector<Choice> choices;
  for (auto variant = variants.begin(); variant != variants.end(); ++variant) {
    names.push_back(variant.key());
    if (!only.is_null() && only != variant.key() && shown(only) != variant.key()) continue;
    choices.push_back({{{"variant", variant.key()}}, given});
    choices.back().settings.update(*variant);
  }
  if (choices.empty()) choice_in(only, names, "variant", "");
  for (const auto& item : given.items()) {
    const auto keeps = [&](const Choice& one) { return one.settings[item.key()] == item.value(); };
    if (std::ranges::none_of(choices, keeps))
      reject("--set {} would change nothing, as each variant sets it", item.key());
  }
  return choices;
}

// --set of a swept key replaces its values.
std::vector<Choice> swept(std::vector<Choice> choices, const Json& sweep, const Json& given) {
  if (!sweep.is_object()) reject("\"sweep\" must give a list of values for each key");
  for (const auto& [key, listed] : sweep.items()) {
    Json values = given.value(key, listed);
    if (given.contains(key) && !values.is_array()) values = Json::array({values});
    if (!values.is_array() || values.empty())
      reject("\"{}\" in sweep must list values, not {}", key, shown(values));
    if (choices.size() * values.size() > kMaxRuns) reject("a sweep may have {} runs", kMaxRuns);
    std::vector<Choice> product;
    for (const Choice& choice : choices) {
      for (const Json& value : values) {
        Choice& point = product.emplace_back(choice);
        point.distinction[key] = point.settings[key] = value;
      }
    }
    choices = std::move(product);
  }
  return choices;
}

std::vector<std::string> compared_in(const Json& file) {
  const Json figures = file.value("compare", Json{"concurrent_viewers", "mean_wait_s", "defection",
                                                  "cached_streams", "stalls"});
  if (!figures.is_array() || !std::ranges::all_of(figures, &Json::is_string))
    reject("\"compare\" must list the names of figures, not {}", shown(figures));
  return figures;
}

void check_top_level(const Json& file) {
  Names keys = run_keys();
  keys.insert(keys.end(), {"version", "description", "parameters", "variants", "sweep", "compare"});
  if (file.contains("version") && file["version"] != kScenarioVersion) {
    reject("\"version\" is {}, but this nadcast reads version {}", shown(file["version"]),
           kScenarioVersion);
  }
  require_object(file, keys, "");
  text_of(file, "description", "");
}

// `folder` is absent for a built-in scenario.
Experiment expand(const Json& file, const std::optional<fs::path>& folder,
                  const std::vector<std::string>& assignments) {
  check_top_level(file);
  const Parameters parameters(file.value("parameters", Json::object()));
  const Json given = settings_from(assignments, parameters);
  size_t inputs = 0;
  const ReadFile read_file = [&](const std::string& name) {
    const bool typed = std::ranges::any_of(given, [&](const Json& value) { return value == name; });
    if (!typed && !folder && built_in_files().contains(name))
      return std::string(built_in_files().at(name));
    Result<std::string> text = read_text_file(typed || !folder ? fs::path(name) : *folder / name);
    if (!text) reject("{}", text.error().reason);
    inputs ^= std::hash<std::string>()(*text);
    return std::move(*text);
  };

  Experiment experiment{.compares = file.contains("variants") || file.contains("sweep"),
                        .compared = compared_in(file)};
  for (const Choice& choice :
       swept(variants_of(file, given), file.value("sweep", Json::object()), given)) {
    Json run = Json::object();
    for (const std::string_view key : run_keys()) {
      if (file.contains(key)) run[std::string(key)] = file[std::string(key)];
    }
    const Json used = parameters.apply(choice.settings, run);
    inputs = 0;
    const Scenario scenario = parse_scenario(run, read_file);
    experiment.runs.push_back({label_of(choice.distinction), choice.distinction, used, scenario,
                               parse_expectations(run.value("expect", Json::object())),
                               resolved_json(run, scenario.cluster), inputs});
  }
  return experiment;
}

}  // namespace

std::string label_of(const Json& distinction) {
  std::string label;
  for (const auto& [key, value] : distinction.items()) {
    label += fmt::format("{}{}{}", label.empty() ? "" : " ", key == "variant" ? "" : key + '=',
                         value.is_string() ? value.get<std::string>() : shown(value));
  }
  return label;
}

Result<std::string_view> built_in_scenario(const std::string& name) {
  const auto found = built_in_files().find(name + std::string(kExtension));
  if (found != built_in_files().end()) return found->second;
  return fail(Cause::NOT_FOUND, fmt::format("there is no scenario \"{}\"{} (see nadcast lab list)",
                                            name, hint_for(name, built_in_names())));
}

Result<Experiment> load_experiment(const std::string& scenario,
                                   const std::vector<std::string>& assignments) {
  const Result<std::string_view> built_in = built_in_scenario(scenario);
  std::error_code ignored;
  if (!built_in && scenario.find_first_of("./") == std::string::npos &&
      !fs::exists(scenario, ignored))
    return fail(built_in.error());
  const Result<std::string> text = built_in ? std::string(*built_in) : read_text_file(scenario);
  if (!text) return fail(text.error());
  try {
    const auto folder = built_in ? std::nullopt : std::optional(fs::path(scenario).parent_path());
    Experiment experiment = expand(parse_json(*text), folder, assignments);
    experiment.name = fs::path(scenario).stem();
    return experiment;
  } catch (const std::invalid_argument& error) {
    return fail(Cause::INVALID, fmt::format("{}: {}", scenario, error.what()));
  }
}

Json list_scenarios() {
  Json list = Json::array();
  for (const std::string_view name : built_in_names()) {
    const Json file = parse_json(*built_in_scenario(std::string(name)));
    const Json declared = file.value("parameters", Json::object());
    Json parameters = Json::object();
    for (const auto& [key, parameter] : declared.items())
      parameters[key] = {{"default", parameter["default"]}, {"about", parameter["about"]}};
    list.push_back(
        {{"name", name}, {"description", file["description"]}, {"parameters", parameters}});
  }
  return list;
}

}  // namespace nadcast
