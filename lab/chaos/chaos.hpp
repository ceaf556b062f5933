// One chaos seed from start to end, in this process.
#pragma once

#include "lab/chaos/trial.hpp"

namespace nadcast::chaos {

class Library;

// For the checkers' own tests: harm that the checkers are not told of.
struct PlantedBug {
  // Once the trial has begun.
  std::function<void(Trial&, Library&)> at_start;

  // As SimHost::tap().
  std::function<bool(const SentMessage&)> tap;
};

// The filter's times, and the trace's, are the plan's.
struct Tracing {
  TraceFilter filter{.types = {"decision"}};
  std::function<void(Trace)> on_trace;
};

// The same plan gives the same findings. `log` may be empty.
Findings run_plan(const Plan& plan, const Log& log = {}, const PlantedBug& bug = {},
                  const Tracing& tracing = {});

}  // namespace nadcast::chaos
