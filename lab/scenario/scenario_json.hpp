// From the JSON of one run to a Scenario. Errors are thrown as in config/json_input.hpp.
#pragma once

#include "config/json_input.hpp"
#include "lab/scenario/scenario.hpp"

namespace nadcast {

// Gives the text of a file that a scenario names.
using ReadFile = std::function<std::string(const std::string& name)>;

// The top-level keys that describe a run, and those of its "cluster".
Names run_keys();
Names cluster_keys();

Scenario parse_scenario(const Json& json, const ReadFile& read_file);

// These are in cluster_json.cpp. The second gives the run with every setting of its cluster spelt
// out, as a scenario that needs no configuration file.
Config parse_cluster(const Json& run, const ReadFile& read_file);
Json resolved_json(Json run, const Config& config);

}  // namespace nadcast
