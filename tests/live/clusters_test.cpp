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
  server.succeed("nadcast rm film");
  server.succeed("nadcast fault heal");
  server.await_status(R"(.health == "ok")");
  CHECK(server.succeed("nadcast ls --json | jq -c 'map(.name)'") == "[\"other\"]\n");
  server.succeed("nadcast fault kill arrays && nadcast rm other && nadcast fault heal");
  server.await_status("[.disks[].used_bytes] | add == 0");
}

// Each of two clusters is first run alone, so that both can be given the same names.
TEST_CASE("titles that have one name are reported, and either can be kept") {
  Cluster server;
  server.make_video("a.mp4", 2);
  server.make_video("b.mp4", 4);
  server.succeed(R"(jq -n '{version: 1, faults: true, data_shards: 1, parity_shards: 1,
      replicate_after: 9, nodes: ([{name: "gateway", role: "gateway"}] + [("a", "b", "c") as $c |
      {cluster: $c} + (
        {name: ($c + "-manager"), role: "filemanager"}, {name: ($c + "-net"), role: "network"},
        {name: ($c + ("-nad1", "-nad2")), role: "nad"})])}' >all.json && mkdir disks)");
  for (const std::string name : {"a", "b"}) {
    server.succeed(fmt::format(
        R"(jq '.nodes |= map(select((.cluster // "{0}") == "{0}"))' all.json >alone.json)", name));
    server.up("--config alone.json");
    server.succeed(fmt::format(
        "printf {0} | nadcast put --file - --name x && nadcast put {0}.mp4 --name film", name));
    server.down();
    server.succeed("mv data/disks/* disks");
  }
  server.succeed("mv disks/* data/disks");
  server.up("--config all.json");

  CHECK(server.status("[.health, (.name_conflicts | map(.name))]") ==
        R"(["degraded",["film","x"]])");
  CHECK(contains(server.succeed("curl -fsS $NADCAST_GATEWAY/healthz"),
                 "different titles have the name"));
  CHECK(contains(server.succeed("curl -fsS $NADCAST_GATEWAY/metrics"),
                 "nadcast_name_conflicts{cluster=\"a\"} 2\n"));
  const std::string served = server.status(".name_conflicts[1].titles[0].clusters[0]");
  const std::string other = server.status(".name_conflicts[1].titles[1].clusters[0]");
  const std::string served_id = server.status(".name_conflicts[1].titles[0].id");
  const std::string other_id = server.status(".name_conflicts[1].titles[1].id");
  CHECK(server.succeed("nadcast ls --json | jq -j '.[1] | .id, .conflicts[].id'") ==
        served_id + other_id);
  CHECK(contains(server.succeed("nadcast ls"), other_id));
  CHECK(server.succeed("nadcast get x -o - && nadcast get x -o -") == served + served);
  CHECK(server.succeed("nadcast get x -o - --id " + other_id) == other);

  // Replication harms neither, and goes on with the one that is served.
  server.succeed(
      "curl -fsS -X POST -H \"Authorization: Bearer $(cat .config/nadcast/token)\" "
      "$NADCAST_GATEWAY/api/titles/film/demand?viewers=10");
  server.await_status("[.name_conflicts[0].titles[].clusters | length] == [2, 1]");

  server.succeed("nadcast fault kill " + other);
  CHECK(server.succeed("nadcast get x -o -") == served);
  server.succeed("nadcast fault heal " + other + " && nadcast fault kill " + served);
  server.await_status(R"([.clusters[].health] | sort == ["ok", "ok", "unavailable"])");
  CHECK(contains(server.refusal("nadcast get x -o -"), "cluster " + served));
  server.succeed("nadcast fault heal");
  server.await_status(R"([.clusters[].health] == ["ok", "ok", "ok"])");

  server.succeed("nadcast rm x --id " + served_id);
  CHECK(server.succeed("nadcast get x -o -") == other);
  const std::vector<std::string> kept = server.frames(server.url("/watch/film.m3u8"));
  server.succeed("nadcast rm film --id " + server.status(".name_conflicts[0].titles[1].id"));
  CHECK(server.frames(server.url("/watch/film.m3u8")) == kept);
  server.await_status(R"(.health == "ok" and .name_conflicts == [] and .titles == 2)");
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
