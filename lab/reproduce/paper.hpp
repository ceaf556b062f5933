// What a paper provides in order to be reproduced.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "lab/reproduce/figure.hpp"
#include "lab/reproduce/points.hpp"

namespace nadcast::reproduce {

// How long each point runs, in simulated time. All have the same seed, and so the same arrivals.
struct Sampling {
  uint64_t seed = 1;
  double hours = 12;
  double warmup_hours = 4.5;
};

// Where a figure gets its numbers.
struct Bench {
  Sampling sampling;
  std::function<Estimate(const Point&, const std::string& key)> measure;
};

struct FigureRecipe {
  std::string id;

  // Called twice: once to learn which points it measures, when every answer is unknown, and again
  // when they have run. So its choice of points must not depend on the answers.
  Figure (*draw)(const Bench&);
};

struct Paper {
  std::string name;  // As the command takes it.
  std::string title;
  std::string citation;
  std::vector<std::string> method;  // Paragraphs for the top of the report.
  std::vector<FigureRecipe> figures;
  Sampling sampling;                // Unless the user gives another.
  std::string timed_runs = "each";  // Words for the runs that the sampling applies to.
  bool is_own = false;              // It is no paper: the claims are nadcast's own targets.
};

// Each is defined in the folder of its name.
Paper cho_shin_paper();
Paper coordination_study();
Paper curcio_paper();
Paper imp_paper();

}  // namespace nadcast::reproduce
