// Holds runs to their scenario's "expect".
#pragma once

#include "lab/scenario/experiment.hpp"

namespace nadcast {

// Refuses, before any run, an expectation of a figure that the run cannot have.
Result<> check_expected_figures(const Experiment::Run& run);

// Why each figure of "compare" that no run can have is none.
std::vector<std::string> unknown_compared_figures(const Experiment& experiment);

// For each expectation: its "figure", "min", "max" and "value", and its "failure" if it has failed.
Json verdicts_on(const Experiment::Run& run, const Json& figures);

struct TestSuite {
  std::string name;
  Json verdicts;
  std::string flaw;  // Why the run's figures cannot be trusted at all. Empty if they can.
};

std::string junit_xml(const std::vector<TestSuite>& suites);

}  // namespace nadcast
