// Events, logs and traces of real processes, and the lab's commands around them.
#include "tests/live/cluster.hpp"

namespace nadcast::test {
namespace {

// Whether every message's arrival is no earlier than its sending, and some have both.
constexpr std::string_view kIsCausal =
    R"(jq '[.traceEvents[] | select(.bind_id)] | group_by(.bind_id) | map(select(length > 1))
    | length > 20 and all(.[]; (map(select(.flow_out))[0].ts) as $sent | all(.[]; .ts >= $sent))' )";

TEST_CASE("a node's death and return are events, in the command and in the logs") {
  Cluster cluster;
  cluster.up("--set log_json=true --set access_log=true");
  cluster.succeed("echo hello >f && nadcast put --file f && nadcast status --check");
  const Background follower(cluster, "nadcast events --follow --json >followed");
  const auto await_event = [&](std::string_view filter) {
    await([&] {
      return cluster.shell(fmt::format("jq -es 'any(.[]; {})' followed", filter)).status == 0;
    });
  };

  cluster.succeed("nadcast fault kill nad2");
  await_event(R"(.kind == "fault" and .subject == "nad2")");
  await_event(R"(.kind == "down" and .subject == "nad2" and .level == "warning")");
  await_event(R"(.kind == "health" and .text == "health is degraded")");
  const Outcome check = cluster.shell("nadcast status --check");
  CHECK(check.status == 1);
  CHECK(contains(check.err, "health is degraded"));

  CHECK(cluster.shell("nadcast fault heal").err.empty());
  await_event(R"(.kind == "up" and .subject == "nad2")");
  cluster.succeed("nadcast fault restart net1");
  await_event(R"(.kind == "up" and .subject == "net1")");
  cluster.succeed("nadcast fault restart filemanager");
  await_event(R"(.kind == "epoch" and (.text | endswith("epoch 2")))");
  CHECK(contains(cluster.succeed("nadcast events"), "nad2 is down"));
  CHECK(cluster.succeed("jq -s 'map(.id) | length == (unique | length)' followed") == "true\n");

  cluster.succeed(
      R"(jq -es 'any(.[]; .level == "warning" and .message == "nad2 is down")' data/logs/filemanager.log)");
  cluster.succeed(
      R"(jq -es 'any(.[]; .path == "/api/faults" and .status == 200)' data/logs/gateway.log)");
  CHECK(cluster.shell("grep -r grant= data/logs").status == 1);
}

TEST_CASE("a running cluster's trace links its processes, whatever their clocks say") {
  std::string mode;
  std::string grantor;
  SUBCASE("every disk grants") {
    std::tie(mode, grantor) = std::pair("updates", "^storage1a$");
  }
  SUBCASE("the owner grants") {
    std::tie(mode, grantor) = std::pair("ring", "^(nad|storage)");
  }
  Cluster cluster;
  cluster.up("--set coordination=" + mode);
  cluster.make_video("film.mp4", 6);
  cluster.succeed("nadcast put film.mp4 && nadcast fault skew nad1 --step-ms 5000");
  const Background viewers(cluster, "nadcast load --viewers 3 --duration 60 --ramp 1 --buffer 30");
  await([&] {
    cluster.succeed("nadcast trace --for 2 -o trace.json");
    return contains(cluster.shell("nadcast lab explain trace.json").out, "admission");
  });
  CHECK(cluster.succeed(fmt::format("{} trace.json", kIsCausal)) == "true\n");
  cluster.succeed(fmt::format(
      R"(jq -e 'any(.traceEvents[]; .name == "verdict" and (.args.from | test("{}")) and .args.viewers)' trace.json)",
      grantor));

  cluster.succeed("nadcast trace --for 2.7 --types heartbeat --nodes storage1 -o narrow.json");
  CHECK(
      cluster.succeed(
          R"(jq -c '[.traceEvents[] | select(.ph == "X") | .name, .args.actor] | unique' narrow.json)") ==
      "[\"heartbeat\",\"storage1a\",\"storage1b\"]\n");
  CHECK(contains(cluster.refusal("nadcast trace --types hartbeat -o x", 2),
                 "the nearest is \"heartbeat\""));
  CHECK(contains(cluster.refusal("nadcast trace --nodes nad99 -o x", 2), "no node or disk"));
  CHECK(
      contains(cluster.refusal("NADCAST_TOKEN=0123456789abcdef0123 nadcast trace -o x"), "token"));
}

TEST_CASE("a live run has links, triggered faults and unruly viewers, and keeps its logs") {
  const Cluster user;
  write_file(user.dir / "live.json", R"({
    "cluster": {"disks": 6, "disk_streams": 50},
    "links": [{"between": ["filemanager", "nad1"], "delay_ms": 15}],
    "titles": {"count": 2, "duration_s": 30, "bit_rate": 800000, "segment_s": 1},
    "workload": {"kind": "flash_crowd", "at_s": 0, "over_s": 1, "viewers": 4, "theta": 1},
    "player": {"buffer_s": 2},
    "faults": [{"at_s": 0, "kind": "freeze", "target": "nad2", "after": "verdict", "for_s": 4},
               {"at_s": 3, "kind": "slow-viewer", "viewers": [1], "mb_per_s": 0.02},
               {"at_s": 3, "kind": "reset-viewer", "viewers": [2], "for_s": 4},
               {"at_s": 3, "kind": "vanish-viewer", "viewers": [3]}],
    "duration_s": 10,
    "expect": {"overhead.admission_latency_ms.median": {"min": 30}, "faults.0.detect_s": {"min": 1}, "wrong_bytes": {"max": 0}}})");
  user.succeed("nadcast lab run live.json --out out --trace trace.json");
  CHECK(user.succeed(fmt::format("{} trace.json", kIsCausal)) == "true\n");
  CHECK(contains(user.succeed("nadcast lab explain out --viewer 1"),
                 "own link carried only 0.02 MiB/s"));
  CHECK(contains(user.succeed("nadcast lab explain out --viewer 2"), "reset its own connections"));
  CHECK(user.succeed("tail -n +2 out/viewers.csv | cut -d, -f11 | grep -c 'net[12]'") == "4\n");
  CHECK(contains(read_file(user.dir / "out/logs/filemanager.log"), "nad2 is down"));
}

TEST_CASE("seeds give the same on any number of cores, resume, and can fail a job") {
  const Cluster user;
  const std::string call =
      "nadcast lab run poisson --sim --json --set titles.bit_rate=100000 --set "
      "'expect.served.max=1' ";
  const Outcome first = user.shell(call + "--seeds 1-2 --jobs 1 --out out --junit junit.xml");
  CHECK(first.status == 1);
  CHECK(contains(first.err, "poisson, seed 2: served is"));
  CHECK(user.succeed("grep -c '<failure' junit.xml") == "2\n");

  const Outcome resumed = user.shell(call + "--seeds 1-3,7 --jobs 2 --out out");
  CHECK(contains(resumed.err, "2 of 4 runs are kept"));
  CHECK(resumed.out == user.shell(call + "--seeds 1-3,7 --jobs 1").out);
  user.succeed(
      "jq -e '.summary.served.mean == ([.runs[].served] | add / 4) and .summary.served.interval_95 "
      "> 0' out/result.json");
  user.succeed(
      "jq -e '[.runs[].overhead.admission_latency_ms.median] | unique | length > 1' "
      "out/result.json");
  CHECK(!contains(user.shell(call + "--seeds 1-2 --out out --set round_ms=400").err, "kept"));

  CHECK(contains(user.refusal(call + "--seeds 5-1", 2), "--seeds takes"));
  CHECK(contains(user.refusal("nadcast lab explain out --seed 9", 2), "no seed 9"));
  CHECK(contains(user.refusal("nadcast lab explain out --seed 1 --viewer 999", 2),
                 "nothing of a viewer"));
  CHECK(contains(user.refusal("nadcast lab explain .", 2), "has no stories"));
}

}  // namespace
}  // namespace nadcast::test
