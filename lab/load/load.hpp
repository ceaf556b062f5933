// Many paced viewers of a running cluster's own titles.
#pragma once

#include "config/json_input.hpp"
#include "lab/run/runner.hpp"

namespace nadcast {

struct LoadPlan {
  std::vector<std::string> titles;
  uint32_t viewers = 0;
  Duration duration{};

  // The viewers arrive evenly over this first part of the duration, and take the titles in turn.
  // One who has seen its title out, or was turned away, begins again.
  Duration ramp{};
  Duration buffer{};
  bool is_direct = false;
};

// Returns the figures. Bytes are checked afterwards, so that fetching what they should be neither
// warms a cache nor competes with the viewers. Titles whose bytes cannot be checked are listed in
// "unchecked_titles", and "check_problem" has the first reason.
Json run_load(ClusterClient& cluster, const LoadPlan& plan, const ShowProgress& show_progress);

}  // namespace nadcast
