// Summaries over seeds, expectations, and a scenario's topology.
#include "lab/report/summary.hpp"
#include "lab/report/verdicts.hpp"
#include "tests/lab/simulate.hpp"
#include "tests/support/shell.hpp"

namespace nadcast::test {
namespace {

std::string refusal_of(const std::vector<std::string>& settings) {
  const Result<> sound =
      load_experiment("poisson", settings).and_then([](const Experiment& experiment) {
        return check_expected_figures(experiment.runs.at(0));
      });
  return sound ? "" : sound.error().reason;
}

TEST_CASE("every built-in comparison is of figures that exist") {
  for (const char* name : {"coordination", "interval-caching", "mixed-traffic"})
    CHECK(unknown_compared_figures(load_experiment(name, {}).value()).empty());
  Experiment mistyped = load_experiment("coordination", {}).value();
  mistyped.compared = {"stalls", "stall"};
  CHECK(unknown_compared_figures(mistyped).size() == 1);
}

Json briefly(std::vector<std::string> settings) {
  settings.insert(settings.begin(), {"titles.bit_rate=100000", "warmup_s=0", "duration_s=15",
                                     "workload.under_way=false"});
  return simulate("poisson", settings);
}

TEST_CASE("a summary has Student's interval, cut to what the figure can be") {
  const Json runs = Json::parse(R"([
      {"seed": 1, "served": 10, "stalls": 0, "defection": 1, "wait": null, "overhead": {"by_type": {}}},
      {"seed": 2, "served": 12, "stalls": 0, "defection": 1, "wait": 4, "overhead": {"by_type": {}}},
      {"seed": 3, "served": 14, "stalls": 3, "defection": 0.7, "wait": null, "overhead": {"by_type": {"ping": {"messages": 6}}}}])");
  const Json summary = summarize({&runs[0], &runs[1], &runs[2]});
  CHECK(summary["served"]["mean"] == 12);
  CHECK(number(summary["served"]["interval_95"]) ==
        doctest::Approx(4.3027 * 2 / std::sqrt(3)).epsilon(1e-4));
  CHECK(summary["stalls"]["low"] == 0);
  CHECK(summary["defection"]["high"] == 1);
  CHECK(summary["wait"]["seeds"] == 1);
  CHECK(summary["wait"]["interval_95"].is_null());
  CHECK(summary["overhead"]["by_type"]["ping"]["messages"]["mean"] == 2);
  CHECK(!summary.contains("seed"));
  CHECK(interval_at(summary, "served")->text(rounded) == "12 ± 4.968");
  CHECK(interval_at(summary, "stalls")->text(rounded) == "1 (0 to 5.303)");
}

TEST_CASE("an expectation fails if its figure is out of bounds, or has no value") {
  const Json result = briefly(
      {R"(expect={"stalls": {"max": 0}, "served": {"min": 1000}, "anticipation_s": {"min": 0},
                                          "overhead.by_type.heal.messages": {"max": 0}})",
       "expect.overhead.denials.max=0"});
  CHECK(result["expectations"] == 5);
  CHECK(result["failed_expectations"] == 2);
  CHECK(result["expect"][1]["failure"] ==
        fmt::format("served is {}, and was expected to be at least 1000", shown(result["served"])));
  CHECK(contains(result["expect"][2].value("failure", ""), "has no value"));

  const std::string xml = junit_xml({{"a <b>\x01", result["expect"], ""}});
  CHECK(contains(xml, R"(<testsuite name="a &#60;b&#62; " tests="6" failures="2">)"));
}

TEST_CASE("a bad expectation, topology or viewer's fault is refused with its key and cause") {
  const std::vector<std::pair<std::string, std::string>> causes{
      {R"(expect={"stals": {"max": 0}})", R"(no figure "stals"; the nearest is "stalls")"},
      {R"(expect={"overhead.by_type.setle.bytes": {"max": 0}})", R"(the nearest is "settle")"},
      {R"(expect={"start_up_s": {"max": 0}})", "it has parts"},
      {R"(expect={"faults.0.detect_s": {"max": 0}})", R"(no figure "faults")"},
      {R"(expect={"stalls": 0})", R"("stalls" in expect must give "min" or "max")"},
      {R"(expect={"stalls": {"min": 2, "max": 1}})", R"("max" in expect.stalls)"},
      {R"(links=[{"between": ["net1", "nett2"], "loss": 0.1}])",
       R"("between" in links.0 names "nett2")"},
      {R"(links=[{"between": ["net1", "net1"], "loss": 0.1}])", "in links.0, net1 is both"},
      {R"(sites={"net1": ["nad1"]})", "the name of something else"},
      {R"(nodes=[{"name": "a", "role": "nad"}])", R"("nodes" must have a gateway)"},
      {"nodes=absent.json", "cannot read absent.json"},
      {R"(cluster.nodes=[])", R"("nodes" belongs beside "cluster")"},
      {R"(faults=[{"at_s": 1, "kind": "slow-viewer"}])", R"("mb_per_s" in faults.0 is missing)"},
      {R"(faults=[{"at_s": 1, "kind": "loss", "target": "all", "messages": ["setle"]}])",
       R"(the nearest is "settle")"},
      {"workload.pause_s=3", R"("pause_every_s" in workload is missing)"}};
  for (const auto& [setting, cause] : causes)
    CHECK_MESSAGE(contains(refusal_of({setting}), cause), refusal_of({setting}));
  CHECK(!contains(refusal_of({"cluster.hosts=3"}), "nearest"));
  CHECK(
      refusal_of(
          {R"(expect={"overhead.by_role.nad.bytes": {"min": 1}, "overhead.cpu_s.network": {"max": 9}})"})
          .empty());
}

TEST_CASE("links slow only what crosses them, and heal leaves them") {
  const auto latency_ms = [](const std::string& link) {
    return number(briefly(
        {R"(sites={"far": ["nad1", "storage1"]})", "links=[" + link + "]",
         R"(faults=[{"at_s": 0, "kind": "heal"}])"})["overhead"]["admission_latency_ms"]["median"]);
  };
  CHECK(latency_ms(R"({"between": ["filemanager", "far"], "delay_ms": 20})") ==
        doctest::Approx(40).epsilon(0.02));
  CHECK(latency_ms(R"({"between": ["far", "all"], "delay_ms": 20, "one_way": true})") ==
        doctest::Approx(20).epsilon(0.04));
  CHECK(latency_ms(R"({"between": ["net1", "far"], "delay_ms": 20})") < 1);
}

TEST_CASE("a configuration file gives its shape and settings, but not its disks or addresses") {
  const ScratchDir dir;
  write_file(
      dir / "real.json",
      R"({"data_shards": 1, "parity_shards": 1, "round_ms": 250, "data": "precious", "nodes": [
      {"name": "g", "role": "gateway", "http": "192.0.2.1:80"}, {"name": "m", "role": "filemanager"},
      {"name": "n", "role": "network", "advertise": "http://192.0.2.2"}, {"name": "a", "role": "nad", "path": "precious/a"},
      {"name": "b", "role": "nad", "block_device": "precious/b"}, {"name": "c", "role": "nad"}]})");
  const Json result = briefly({"nodes=" + dir / "real.json", "round_ms=200"});
  CHECK(result["served"] > 0);
  const Json& resolved = result["resolved"];
  CHECK(resolved["nodes"].size() == 6);
  CHECK(resolved["cluster"]["data_shards"] == 1);
  CHECK(resolved["cluster"]["round_ms"] == 200);
  CHECK(!contains(resolved.dump(), "precious"));
  CHECK(!contains(resolved.dump(), "192.0.2"));

  write_file(dir / "resolved.json", resolved.dump());
  CHECK(simulate(dir / "resolved.json", {})["overhead"] == result["overhead"]);
}

}  // namespace
}  // namespace nadcast::test
