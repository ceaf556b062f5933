#include <doctest/doctest.h>

#include <csignal>

#include "config/json_input.hpp"
#include "lab/forked_jobs.hpp"
#include "tests/support/shell.hpp"

namespace nadcast::test {
namespace {

Outcome in_shell(const std::string& command) {
  static const ScratchDir kFolder;  // For the files of failing seeds.
  return run(fmt::format("cd {}; PATH={}:$PATH; {}", quote(kFolder.path().string()),
                         quote(NADCAST_BIN_DIR), command));
}

Outcome chaos(const std::string& arguments) {
  return in_shell("nadcast lab run chaos " + arguments);
}

TEST_CASE("a range of seeds gives the same result on any number of cores") {
  const std::string one = chaos("--sim --json --seed 3 --set seeds=3 --set jobs=1").out;
  CHECK(Json::parse(one)["faults_injected"] > 0);
  CHECK(one == chaos("--sim --json --seeds 3-5 --jobs 3").out);
}

TEST_CASE("a violation ends with status 1 and a command that replays it") {
  // The label alone fills such a disk.
  const Outcome range = chaos("--sim --json --set disk_size_mb=1 --set seeds=2");
  REQUIRE(range.status == 1);
  const Json failure = Json::parse(range.out)["failures"][0];
  const std::string replay = failure["replay"];
  CHECK(contains(range.err, replay));

  const Outcome again = in_shell(replay + " --json");
  CHECK(again.status == 1);
  CHECK(Json::parse(again.out)["details"] == failure["details"]);

  const Outcome shrunk =
      in_shell("nadcast lab run --sim --json --out shrunk " + failure["shrunk"].get<std::string>());
  CHECK(shrunk.status == 1);
  CHECK(Json::parse(shrunk.out)["details"] == failure["details"]);
  CHECK(in_shell("jq -c '[.faults, .viewers]' chaos-1.json").out == "[[],[]]\n");
  CHECK(contains(in_shell("cat shrunk/report.html").out, "the put of title1 failed"));
}

TEST_CASE("a seed shows its plan, and logs a run of part of it") {
  const std::string seed = "--sim --set weather=power ";
  const Json faults = Json::parse(chaos(seed + "--set plan=true").out)["faults"];
  const std::string first = faults.at(0);
  const Outcome logged = chaos(seed + "--json --set log=true --set 'only_faults=[0]'");
  CHECK(Json::parse(logged.out)["faults_injected"] == 1);
  CHECK(contains(logged.err, "FAULT: " + first.substr(first.find(" s ") + 3)));
  CHECK(contains(logged.err, "filemanager: serving"));
}

TEST_CASE("chaos is listed, and a wrong call names its cause") {
  CHECK(contains(in_shell("nadcast lab list").out, "only_faults"));
  const std::map<std::string, std::string> causes{
      {"", "add --sim"},
      {"--sim --set seed=3", "the nearest valid key is \"seeds\""},
      {"--sim --set seeds=0", "from 1 to"},
      {"--sim --set weather=fog", "must be calm, disks"},
      {"--sim --set 'only_faults=[99]'", "there is no fault 99"},
      {"--sim --set seeds=2 --set log=true", "for one seed"},
      {"--sim --set parity_shards=1", "cannot be set"},
      {"--sim --set round_ms=1", "\"round_ms\" must be"}};
  for (const auto& [arguments, cause] : causes) {
    const Outcome outcome = chaos(arguments);
    CHECK(outcome.status == 2);
    CHECK_MESSAGE(contains(outcome.err, cause), outcome.err);
  }
}

TEST_CASE("a job that dies is reported, and the others go on") {
  std::map<uint64_t, std::string> outcomes;
  run_forked(
      3, 2,
      [](uint64_t index) {
        if (index == 1) std::raise(SIGKILL);
        return std::to_string(index);
      },
      [&](uint64_t index, const Result<std::string>& output) {
        outcomes[index] = output ? *output : output.error().reason;
      });
  CHECK((outcomes == decltype(outcomes){{0, "0"}, {1, "the process died: Killed"}, {2, "2"}}));
}

}  // namespace
}  // namespace nadcast::test
