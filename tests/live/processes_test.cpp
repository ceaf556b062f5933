#include <unistd.h>

#include <csignal>
#include <list>

#include "actors/live/posix.hpp"
#include "tests/live/cluster.hpp"

namespace nadcast::test {
namespace {

TEST_CASE("up runs each of the five roles in processes of their own, and down ends them") {
  Cluster cluster;
  cluster.up();
  CHECK(cluster.status(".nodes | group_by(.role) | map({(.[0].role): length}) | add") ==
        R"({"filemanager":2,"gateway":1,"nad":6,"network":2,"storage":1})");
  CHECK(cluster.status("[.nodes[].pid] | unique | length") == "12");
  CHECK(contains(cluster.succeed("nadcast status"), "health: ok"));

  const int stopped = cluster.pid_of("nad1");
  const int running = cluster.pid_of("net1");
  ::kill(stopped, SIGSTOP);
  cluster.down();
  CHECK(::kill(stopped, 0) != 0);
  CHECK(::kill(running, 0) != 0);
}

TEST_CASE("an acknowledged put survives every node being killed, and up restarts them") {
  Cluster cluster;
  cluster.make_video("film.mp4");
  cluster.up();
  const std::string pids = cluster.status(R"([.nodes[].pid] | join(" "))");
  cluster.succeed("nadcast put film.mp4 && kill -KILL " + pids);
  cluster.await_status(R"(.health == "ok" and .epoch > 1)");
  CHECK(cluster.frames(cluster.url("/watch/film.m3u8")) == cluster.frames("film.mp4"));
}

TEST_CASE("a storage node carries on without a disk that fails, and takes it back") {
  Cluster cluster;
  cluster.up();
  cluster.down();
  cluster.succeed(
      "mv data/disks/storage1a/index.sqlite* . && mkdir data/disks/storage1a/index.sqlite");
  cluster.up();
  // With a disk missing, up returns after a set time, by when a slow one may not have joined.
  cluster.await_status(
      R"([.health, (.disks[] | select(.state == "down") | .name)] == ["degraded", "storage1a"])");

  const int storage = cluster.pid_of("storage1");
  cluster.succeed(
      fmt::format("kill -STOP {0} && rmdir data/disks/storage1a/index.sqlite && "
                  "mv index.sqlite* data/disks/storage1a && kill -CONT {0}",
                  storage));
  cluster.await_status(R"(.health == "ok")");
  CHECK(cluster.pid_of("storage1") == storage);
}

#ifdef NADCAST_SANITIZED
TEST_CASE("what a sanitizer says of a node reaches the test") {
  Cluster cluster;
  cluster.up();
  const int node = cluster.pid_of("nad1");
  ::kill(node, SIGSEGV);
  await([&] { return ::kill(node, 0) != 0; });
  CHECK(contains(cluster.take_sanitizer_reports(), "Sanitizer"));
}
#endif

TEST_CASE("nodes that are started one by one make a cluster") {
  // A loopback address of this test's own, so that its fixed ports are free.
  const std::string host =
      fmt::format("127.77.{}.{}", ::getpid() / 250 % 250, ::getpid() % 250 + 1);
  Cluster cluster;
  write_file(cluster.dir / "c.json",
             fmt::format(R"({{"data": "data", "data_shards": 2, "parity_shards": 1, "nodes": [
      {{"name": "g", "role": "gateway", "control": "{0}:7710", "http": "{0}:7700"}},
      {{"name": "n", "role": "network", "control": "{0}:7711", "http": "{0}:7701"}},
      {{"name": "a", "role": "nad", "control": "{0}:7712"}},
      {{"name": "b", "role": "nad", "control": "{0}:7713"}},
      {{"name": "s", "role": "storage", "control": "{0}:7714", "disks": [{{"name": "s1"}}]}},
      {{"name": "f", "role": "filemanager", "control": "{0}:7715"}}]}})",
                         host));
  CHECK(contains(cluster.refusal("nadcast node g --config c.json"), "NADCAST_TOKEN"));
  CHECK(contains(cluster.refusal("nadcast node a --config c.json"), "NADCAST_SECRET"));
  CHECK(contains(cluster.refusal("nadcast node x --config c.json", 2), "no node \"x\""));

  std::list<Background> nodes;
  const auto start = [&](const char* name, const std::string& variables) {
    nodes.emplace_back(cluster, fmt::format("{} nadcast node {} --config c.json", variables, name));
  };
  std::string secret = "NADCAST_TOKEN=t";
  SUBCASE("with the token alone") {}
  SUBCASE("with a secret, and no token on the disks") {
    secret = "NADCAST_SECRET=s";
  }
  for (const char* name : {"g", "n"}) start(name, "NADCAST_TOKEN=t " + secret);
  for (const char* name : {"a", "s", "f"}) start(name, secret);
  cluster.use_gateway(fmt::format("http://{}:7700", host));

  start("b", "NADCAST_SECRET=wrong");
  await([&] {
    return contains(read_file(cluster.dir / "background.log"),
                    "b: warning: refused a peer at 127.0.0.1: the two ends differ in their secret");
  });
  cluster.await_status(R"([.nodes[] | select(.state == "down") | .name] == ["b"])");
  nodes.pop_back();
  await([&] { return listen_on({host, 7713}).has_value(); });
  start("b", secret);
  cluster.await_status(R"(.health == "ok")");
  cluster.make_video("film.mp4", 6);
  cluster.succeed("NADCAST_TOKEN=t nadcast put film.mp4");
  CHECK(cluster.frames(cluster.url("/watch/film.m3u8")) == cluster.frames("film.mp4"));
}

}  // namespace
}  // namespace nadcast::test
