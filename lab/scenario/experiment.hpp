// A scenario file, built in or not, as the runs that it stands for.
#pragma once

#include "config/json_input.hpp"
#include "lab/scenario/expectation.hpp"
#include "lab/scenario/scenario.hpp"
#include "messages/message.hpp"

namespace nadcast {

struct Experiment {
  struct Run {
    std::string label;  // Empty unless it is a variant or a point of a sweep.
    Json distinction;   // What sets it apart: its variant, and its value of each swept key.
    Json settings;      // Every parameter's value, and what else was set.
    Scenario scenario;
    std::vector<Expectation> expectations;
    Json resolved;      // A scenario file for this run alone, without parameters.
    size_t inputs = 0;  // A digest of the files that it names.
  };

  std::string name;
  std::vector<Run> runs;

  // Whether the file has variants or a sweep, however many runs --set has left of them.
  bool compares = false;

  // Dotted paths of the figures for the table that compares the runs.
  std::vector<std::string> compared;
};

// Such as "cached disks=8".
std::string label_of(const Json& distinction);

// `scenario` is a built-in name or a path, and each assignment is KEY=VALUE. Every run is checked.
Result<Experiment> load_experiment(const std::string& scenario,
                                   const std::vector<std::string>& assignments);

// The text of a built-in scenario.
Result<std::string_view> built_in_scenario(const std::string& name);

// For each built-in scenario: its name, description, and parameters with default and about.
Json list_scenarios();

}  // namespace nadcast
