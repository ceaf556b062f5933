// `lab run` and `load`, on real processes.
#include "tests/live/cluster.hpp"

namespace nadcast::test {
namespace {

constexpr std::string_view kScenario = R"({
  "cluster": {"disks": 6, "disk_streams": 50},
  "titles": {"count": 2, "duration_s": 3, "bit_rate": 400000, "segment_s": 1},
  "workload": {"kind": "poisson", "rate_per_s": 4},
  "faults": [{"at_s": 1, "kind": "kill", "target": "nad2"},
             {"at_s": 2, "kind": "restart", "target": "nad2"}],
  "duration_s": 4})";

TEST_CASE("a live run has the simulation's arrivals, measures CPU time, and leaves nothing") {
  const Cluster user;
  write_file(user.dir / "small.json", kScenario);
  user.succeed("mkdir tmp && TMPDIR=tmp nadcast lab run small.json --json >live.json");
  user.succeed("nadcast lab run small.json --json --sim >sim.json");
  CHECK(user.succeed("jq .arrivals live.json") == user.succeed("jq .arrivals sim.json"));
  CHECK(user.succeed("jq -c '[.served > 5, .played_bytes > 0, .wrong_bytes, .failed]' live.json") ==
        "[true,true,0,0]\n");
  CHECK(user.succeed("jq '.overhead.cpu_s.network > 0' live.json") == "true\n");
  // Only a disk that has just started says what it holds.
  CHECK(user.succeed("jq '.overhead.by_type.inventory.messages > 0' live.json") == "true\n");
  CHECK(user.succeed("ls tmp").empty());
}

TEST_CASE("Ctrl-C ends a live run, its processes and its folder") {
  const Cluster user;
  write_file(user.dir / "small.json", kScenario);
  const Outcome outcome = user.shell(R"sh(
      mkdir tmp
      TMPDIR=tmp timeout 60 nadcast lab run small.json --set duration_s=600 &
      until compgen -G 'tmp/*/disks/nad6' >/dev/null; do kill -0 $! || exit 9; sleep 0.05; done
      kill -INT $!
      wait $!)sh");
  CHECK(outcome.status == 1);
  CHECK(contains(outcome.err, "stopped before the run had ended"));
  CHECK(user.succeed("ls tmp").empty());
  CHECK(user.shell("pgrep -f \"$PWD/[t]mp/nadcast-lab\"").status == 1);
}

TEST_CASE("wrong calls of the lab and of load") {
  const Cluster user;
  CHECK(contains(user.refusal("nadcast lab run sarhan-das", 2), "add --sim"));
  CHECK(contains(user.refusal("nadcast lab run absent.json", 2), "cannot read absent.json"));
  CHECK(contains(user.refusal("nadcast lab run poisson --sim --seed -1", 2), "--seed"));
  CHECK(contains(user.refusal("touch f; nadcast lab run poisson --sim --out f/g"), "cannot write"));
  CHECK(contains(user.refusal("nadcast load --viewers 0", 2), "--viewers must be"));
  CHECK(contains(user.refusal("nadcast load --viewers 90 --rate 1", 2), "take 90 s to arrive"));
}

TEST_CASE("load plays a real title's video and audio, and finds its bytes right") {
  Cluster cluster;
  cluster.up();
  CHECK(contains(cluster.refusal("nadcast load"), "no titles"));
  cluster.make_video("my film.mp4", 8);
  cluster.succeed("nadcast put 'my film.mp4'");
  CHECK(contains(cluster.refusal("nadcast load other"), "no title or file \"other\""));
  cluster.succeed("nadcast load --viewers 20 --duration 2 --json >load.json");
  CHECK(cluster.succeed("jq -c '[.served, .wrong_bytes, .failed_requests]' load.json") ==
        "[20,0,0]\n");
  const double size = std::stod(cluster.succeed("nadcast ls --json | jq '.[0].size_bytes'"));
  CHECK(std::stod(cluster.succeed("jq .played_bytes load.json")) ==
        doctest::Approx(20 * size).epsilon(0.02));
}

}  // namespace
}  // namespace nadcast::test
