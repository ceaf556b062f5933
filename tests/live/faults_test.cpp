// nadcast fault, and healing, on real processes.
#include <fmt/core.h>

#include <csignal>

#include "tests/live/cluster.hpp"

namespace nadcast::test {
namespace {

const std::string kDisksDown = R"([.disks[] | select(.state == "down") | .name] | join(" "))";
const std::string kHealed = R"(.health == "ok" and .healing.bad_shards == 0)";

struct WithFilm : Cluster {
  explicit WithFilm(const std::string& options = "") {
    make_video("film.mp4");
    up("--set network_cache_mb=0 " + options);
    succeed("nadcast put film.mp4 && nadcast get film -o stored.mp4");
  }

  void check_film() const { succeed("nadcast get film -o - | cmp - stored.mp4"); }

  void check_film_without(const std::string& disks) const {
    succeed("nadcast fault kill " + disks);
    check_film();
    succeed("nadcast fault heal");
    await_status(kHealed);
  }

  void await_down(const std::string& disks) const {
    await_status(fmt::format(R"(({}) == "{}")", kDisksDown, disks));
  }
};

TEST_CASE("whole processes are killed and frozen by signals, the gateway too") {
  const WithFilm cluster;
  const int killed = cluster.pid_of("nad1");
  const int frozen = cluster.pid_of("nad2");
  cluster.succeed("nadcast fault kill nad1 && nadcast fault freeze nad2");
  CHECK(::kill(killed, 0) != 0);
  cluster.await_down("nad1 nad2");
  CHECK(contains(read_file(fmt::format("/proc/{}/status", frozen)), "(stopped)"));
  CHECK(cluster.frames(cluster.url("/watch/film.m3u8")) == cluster.frames("film.mp4"));

  cluster.succeed("nadcast fault kill all && nadcast fault heal");
  cluster.await_status(kHealed);
  cluster.succeed("nadcast fault kill filemanager --for 0.5");
  cluster.await_status(".epoch > 2 and " + kHealed);
  cluster.check_film();
}

TEST_CASE("one disk of a storage node can be stopped while the other goes on") {
  const WithFilm cluster;
  const int storage = cluster.pid_of("storage1");
  for (const char* kind : {"kill", "freeze"}) {
    cluster.succeed(fmt::format("nadcast fault {} storage1a", kind));
    cluster.await_down("storage1a");
    cluster.check_film();
    cluster.succeed("nadcast fault heal storage1a");
    cluster.await_status(kHealed);
  }
  cluster.succeed("nadcast fault restart storage1b");
  cluster.check_film_without("nad1 nad2");
  CHECK(cluster.pid_of("storage1") == storage);
}

TEST_CASE("wiped and corrupt disks are made whole again") {
  const WithFilm cluster;
  cluster.succeed("nadcast fault wipe nad1 && nadcast fault corrupt storage1a --rate 1");
  cluster.await_status(R"([.disks[] | select(.repaired_shards > 0)] | length == 2)");
  cluster.await_status(
      R"(.disks[] | select(.name == "storage1a") | .scrubbed_bytes > .used_bytes)");
  cluster.await_status(kHealed);
  cluster.check_film_without("nad2 nad3");
}

TEST_CASE("disks with a damaged index are named, and made whole again") {
  const WithFilm cluster;
  cluster.succeed("nadcast fault corrupt-index nad1 storage1a --rate 1");
  cluster.await_status(R"(.damaged_indexes == ["nad1", "storage1a"])");
  cluster.await_status(R"([.disks[] | select(.repaired_shards > 0)] | length == 2)");
  cluster.await_status(kHealed);
  cluster.succeed("nadcast status | grep 'nad1.*index was damaged'");
  CHECK(contains(read_file(cluster.dir / "data/logs/nad1.log"), "its index was damaged"));
  cluster.check_film_without("nad2 nad3");
}

TEST_CASE("devices can be slow, failing and full") {
  const WithFilm cluster;
  cluster.succeed(
      "nadcast fault slow nad1 --delay-ms 400 && nadcast fault io-errors nad2 --rate 1");
  cluster.check_film();
  cluster.await_status(".disks[0].slow and .disks[1].bad_shards > 0");
  CHECK(contains(cluster.succeed("nadcast status"), "AT RISK"));

  cluster.succeed("nadcast fault heal && nadcast fault full nad3");
  CHECK(contains(cluster.shell("nadcast put film.mp4 --name other").err, "nad3"));
  cluster.succeed("nadcast fault heal nad3 && nadcast put film.mp4 --name other");
  cluster.await_status(kHealed);
}

TEST_CASE("links and clocks can be disturbed, and a partition outlasts a restart") {
  const WithFilm cluster;
  cluster.succeed("nadcast fault partition nad1 --one-way && nadcast fault restart nad1");
  cluster.await_down("nad1");
  cluster.succeed(
      "nadcast fault duplicate all --rate 0.5 && nadcast fault delay all --delay-ms 2 --jitter-ms 5"
      " && nadcast fault loss nad2 --rate 0.2 && nadcast fault skew nad3 --step-ms 90000");
  CHECK(cluster.frames(cluster.url("/watch/film.m3u8")) == cluster.frames("film.mp4"));
  cluster.succeed("nadcast fault heal");
  cluster.await_status(kHealed);
}

TEST_CASE("titles move off a retired disk, and onto one that is added") {
  WithFilm cluster;
  cluster.down();
  cluster.up("--set retire=nad3");
  cluster.await_status(".disks[2] | .retired and .titles == 0 and .used_bytes == 0");
  CHECK(contains(cluster.succeed("nadcast status"), ", retired"));
  cluster.down();

  cluster.succeed(
      R"(jq '{faults: true, nodes: (.nodes | map({name, role} + ({disks} | select(.disks) // {}))"
      R"( | select(.name != "nad3")) + [{name: "new", role: "nad"}])}')"
      " data/running.json > grown.json");
  cluster.up("--config grown.json");
  cluster.await_status("[.disks[] | .titles == 1 and .used_bytes > 0] | all");
  cluster.check_film_without("nad1 nad2");
}

TEST_CASE("faults need the token, sense, and a configuration that allows them") {
  Cluster cluster;
  cluster.up();
  for (const char* fault : {"kill nad1", "wipe nad1"}) {
    CHECK(contains(cluster.refusal(std::string("NADCAST_TOKEN=wrong nadcast fault ") + fault),
                   "token"));
  }
  CHECK(cluster.succeed("curl -s -o /dev/null -w '%{http_code}' -d '{\"kind\": \"heal\"}' " +
                        cluster.url("/api/faults")) == "401");
  CHECK(contains(cluster.refusal("nadcast fault kill nad9", 2), "no node or disk \"nad9\""));
  CHECK(contains(cluster.refusal("nadcast fault wipe net1", 2), "strikes disks"));
  CHECK(contains(cluster.refusal("nadcast fault loss nad1 --rate 2", 2), "rate"));
  CHECK(contains(cluster.refusal("nadcast fault melt nad1", 2), "melt"));
  cluster.down();

  write_file(cluster.dir / "own.json", "{}");
  cluster.up("--config own.json");
  for (const char* fault : {"kill nad1", "wipe nad1"})
    CHECK(contains(cluster.refusal(std::string("nadcast fault ") + fault), "faults are off"));
  CHECK(cluster.status(".health") == "ok");
}

TEST_CASE("with signed links, a player needs one and get needs the token") {
  const WithFilm cluster("--set signed_links=true");
  CHECK(cluster.succeed("curl -s -o /dev/null -w '%{http_code}' " +
                        cluster.url("/watch/film.m3u8")) == "401");
  std::string link = cluster.succeed("nadcast link film");
  link.pop_back();
  CHECK(cluster.frames(link) == cluster.frames("film.mp4"));
  CHECK(contains(cluster.refusal("NADCAST_TOKEN=wrong nadcast get film -o x.mp4"), "signed link"));
}

}  // namespace
}  // namespace nadcast::test
