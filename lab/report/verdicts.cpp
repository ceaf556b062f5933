#include "lab/report/verdicts.hpp"

#include "config/text_file.hpp"
#include "lab/html/page.hpp"
#include "lab/run/figures.hpp"
#include "lab/scenario/parameters.hpp"

namespace nadcast {
namespace {

// The figures of a made-up run in which a little of everything was counted.
Json possible_figures(Scenario scenario) {
  for (FaultStep& step : scenario.faults) step.fault.after.clear();
  Observations seen{.round = scenario.cluster.round(),
                    .episodes = episodes_of(scenario),
                    .interactive = scenario.interactive};
  Counts counts{.stripes_by_lateness_ms = {{-1, 1}}};
  for (const NodeConfig& node : scenario.cluster.nodes) {
    counts.by_role[std::string(name_of(node.role))];
    counts.cpu_s_by_role[std::string(name_of(node.role))] = 1;
  }
  for (size_t i = 0; i < kBatches * kStepsPerBatch; ++i)
    seen.measured.push_back({i * 1s, (i + 1) * 1s, counts});
  return run_figures(scenario, seen);
}

// Empty if the figure is one.
std::string fault_with(std::string_view figure, const Json& possible) {
  const Json* place = &possible;
  for (bool is_by_type = false; !figure.empty();) {
    const std::string step(figure.substr(0, figure.find('.')));
    figure.remove_prefix(std::min(step.size() + 1, figure.size()));
    if (std::exchange(is_by_type, step == "by_type")) {
      if (std::ranges::count(message_type_names(), step) == 0)
        return fmt::format("there is no type of message {}{}", shown(step),
                           hint_for(step, message_type_names()));
      place = &possible["overhead"]["per_round"];
    } else if (const Json* inner = find_path(*place, step); inner && !step.empty()) {
      place = inner;
    } else if (place->contains(fmt::format("{}.{}", step, figure))) {
      return {};
    } else {
      Names keys;
      for (auto item = place->begin(); place->is_object() && item != place->end(); ++item)
        keys.push_back(item.key());
      return fmt::format("this run has no figure {}{}", shown(step), hint_for(step, keys));
    }
  }
  if (place->is_number() || place->is_null()) return {};
  return place->is_object() && !place->empty()
             ? "it has parts, such as " + shown(place->begin().key())
             : "it is no number";
}

// XML has no way to write a control character.
std::string attribute(std::string text) {
  std::ranges::replace_if(text, [](unsigned char c) { return c < ' '; }, ' ');
  return escaped(text);
}

std::string test_case(const std::string& suite, const std::string& name,
                      const std::string& failure) {
  return fmt::format(
      "    <testcase classname=\"{}\" name=\"{}\">{}</testcase>\n", attribute(suite),
      attribute(name),
      failure.empty() ? "" : fmt::format("<failure message=\"{}\"/>", attribute(failure)));
}

}  // namespace

Result<> check_expected_figures(const Experiment::Run& run) {
  if (run.expectations.empty()) return {};
  const Json possible = possible_figures(run.scenario);
  for (const Expectation& expectation : run.expectations) {
    if (const std::string fault = fault_with(expectation.figure, possible); !fault.empty())
      return fail(Cause::INVALID,
                  fmt::format("{} in expect: {}", shown(expectation.figure), fault));
  }
  return {};
}

std::vector<std::string> unknown_compared_figures(const Experiment& experiment) {
  std::vector<std::string> faults;
  for (const std::string& figure : experiment.compared) {
    std::string fault;
    const auto lacks_it = [&](const Experiment::Run& run) {
      return !(fault = fault_with(figure, possible_figures(run.scenario))).empty();
    };
    if (experiment.compares && std::ranges::all_of(experiment.runs, lacks_it))
      faults.push_back(fmt::format("{} in compare: {}", shown(figure), fault));
  }
  return faults;
}

Json verdicts_on(const Experiment::Run& run, const Json& figures) {
  Json verdicts = Json::array();
  for (const Expectation& one : run.expectations) {
    Json& verdict = verdicts.emplace_back(Json{{"figure", one.figure},
                                               {"min", figure(one.least)},
                                               {"max", figure(one.most)},
                                               {"value", figure(figure_at(figures, one.figure))}});
    if (const std::string failure = one.failure_in(figures); !failure.empty())
      verdict["failure"] = failure;
  }
  return verdicts;
}

std::string junit_xml(const std::vector<TestSuite>& suites) {
  std::string xml = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n";
  for (const auto& [name, verdicts, flaw] : suites) {
    std::string cases = test_case(name, "the run is sound", flaw);
    size_t failures = flaw.empty() ? 0 : 1;
    for (const Json& verdict : verdicts) {
      cases += test_case(name, verdict["figure"], verdict.value("failure", ""));
      failures += verdict.count("failure");
    }
    xml += fmt::format("  <testsuite name=\"{}\" tests=\"{}\" failures=\"{}\">\n{}  </testsuite>\n",
                       attribute(name), verdicts.size() + 1, failures, cases);
  }
  return xml + "</testsuites>\n";
}

}  // namespace nadcast
