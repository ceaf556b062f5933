// Several clusters, and Cho and Shin's server, on real processes.
#include "tests/live/cluster.hpp"

namespace nadcast::test {
namespace {

TEST_CASE("a replicated title plays when its own cluster is killed") {
  Cluster server;
  server.make_video("film.mp4");
  const std::vector<std::string> source = server.frames("film.mp4");
  server.up("--config " NADCAST_SOURCE_DIR "/deploy/two-clusters.json");
  server.succeed("nadcast put film.mp4 && nadcast put film.mp4 --name other");
  CHECK(server.succeed("nadcast ls --json | jq -c 'map(.clusters)'") ==
        "[[\"nads\"],[\"arrays\"]]\n");

  for (int viewer = 0; viewer < 3; ++viewer)
    server.succeed("curl -fsSL " + server.url("/watch/film.m3u8"));
  server.await_status(".replication.replicas == 1");
  server.succeed("nadcast fault kill nads");
  CHECK(server.frames(server.url("/watch/film.m3u8")) == source);
  CHECK(contains(server.refusal("nadcast rm other"), "cluster nads"));
  server.succeed("nadcast fault heal");
  server.await_status(R"(.health == "ok")");
  server.succeed("nadcast rm film && nadcast rm other");
  server.await_status("[.disks[].used_bytes] | add == 0");
}

TEST_CASE("the cho-shin preset plays real video") {
  Cluster cluster;
  cluster.make_video("film.mp4");
  const std::vector<std::string> source = cluster.frames("film.mp4");
  SUBCASE("round-robin") {
    cluster.up("--set preset=cho-shin");
  }
  SUBCASE("placed at random") {
    cluster.up("--set preset=cho-shin --set placement=random");
  }
  cluster.succeed("nadcast put film.mp4");
  CHECK(cluster.frames(cluster.url("/watch/film.m3u8")) == source);
  CHECK(cluster.frames(cluster.url("/watch/film.mp4")) == source);
}

TEST_CASE("up starts what plan writes") {
  Cluster server;
  server.succeed(
      "nadcast plan --viewers 50 --titles 4 --drive atlas3 --start-up 9 --out planned.json --json "
      ">plan.json");
  server.up("--config planned.json");
  CHECK(server.status("[(.clusters | length), (.disks | length)]") + '\n' ==
        server.succeed("jq -c '[.clusters, .disks]' plan.json"));
  CHECK(contains(server.refusal("nadcast plan --viewers 5 --titles 1", 2), "describe the drive"));
}

}  // namespace
}  // namespace nadcast::test
