// The simulated points of a reproduction: running many at once, and keeping those that finished.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "lab/reproduce/estimate.hpp"

namespace nadcast::reproduce {

// One `nadcast lab run`.
struct Point {
  std::string scenario;
  uint64_t seed = 1;
  std::map<std::string, std::string> settings;
  double cost = 1;  // Its running time, relative to other points'.
  bool is_live = false;

  std::vector<std::string> arguments() const;

  // As one would type it. Two points are the same if this is.
  std::string command() const;
};

// The numbers in a run's JSON, by their keys. Those of a distribution, and of the overhead, are
// named like "completion_cdf/0.033".
using Measures = std::map<std::string, Estimate>;

// Throws if `json` is not one object.
Measures parse_measures(const std::string& json);

// By the points' commands.
using Results = std::map<std::string, Measures>;

// Returns the JSON that the point prints, or throws. Several threads call it at once.
using Runner = std::function<std::string(const Point&)>;

struct Progress {
  size_t points = 0;
  size_t finished = 0;
  size_t reused = 0;  // Of those finished, how many an earlier run left.
  double share = 0;   // Of the work that this run has to do.
};

struct Workers {
  Runner runner;
  std::string program;  // Identifies the code behind `runner`. No other's results are reused.
  unsigned jobs = 1;
  std::function<void(const Progress&)> on_progress;  // Called by one thread at a time.
};

// Runs the points that `folder` does not hold yet, and keeps each there as it finishes. After a
// failure it starts no more, lets the rest finish, and throws with the point's command.
Results run_points(std::vector<Point> points, const Workers& workers,
                   const std::filesystem::path& folder);

}  // namespace nadcast::reproduce
