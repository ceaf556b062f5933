// Real processes join a running cluster, move, fail over and retire.
#include <optional>

#include "tests/live/cluster.hpp"

namespace nadcast::test {
namespace {

std::string joining(const std::string& name, const std::string& options) {
  return fmt::format("exec nadcast node {0} --join $NADCAST_GATEWAY --data {0} {1} 2>>{0}.log",
                     name, options);
}

std::string member(const std::string& name, const std::string& test) {
  return fmt::format(R"([.nodes[], .disks[]] | map(select(.name == "{}" and {})) | length > 0)",
                     name, test);
}

TEST_CASE("a disk joins, moves, outlives down and up, and is retired") {
  Cluster cluster;
  cluster.make_video("film.mp4");
  cluster.up();
  cluster.succeed("nadcast put film.mp4");
  std::optional<Background> disk(std::in_place, cluster, joining("nad7", "--role nad"));
  cluster.await_status(member("nad7", ".titles == 1 and .free_bytes > 0"));
  CHECK(
      contains(cluster.refusal("nadcast node nad7 --join $NADCAST_GATEWAY --role nad --data other"),
               "the name nad7 is in use by a node that is up"));
  CHECK(contains(
      cluster.refusal("NADCAST_TOKEN=wrong nadcast node nad8 --join $NADCAST_GATEWAY --role nad"),
      "is not this cluster's"));

  disk.emplace(cluster, joining("nad7", "--role nad --address 127.0.0.2"));
  cluster.await_status(
      member("nad7", R"(.state == "up" and (.address // "" | startswith("127.0.0.2:")))"));
  cluster.await_status(R"(.health == "ok")");

  cluster.succeed("nadcast fault slow nad7 --for 1");
  cluster.down();
  cluster.up();
  cluster.await_status(R"(.health == "ok" and (.disks | length) == 9)");
  CHECK(cluster.succeed("nadcast retire nad7 --wait") ==
        "nad7 is retired, and can be switched off\n");
  disk.reset();
  cluster.succeed("nadcast fault kill nad1 nad2");
  CHECK(cluster.frames(cluster.url("/watch/film.m3u8")) == cluster.frames("film.mp4"));
}

TEST_CASE("the default cluster fails over, and its old file manager comes back to stand by") {
  Cluster cluster;
  cluster.make_video("film.mp4");
  cluster.up();
  cluster.succeed("nadcast put film.mp4");
  const std::string active = cluster.status(".nodes[] | select(.active) | .name");
  cluster.succeed("nadcast fault kill " + active);
  cluster.await_status(
      fmt::format(R"([.nodes[] | select(.active and .name != "{}")] | length == 1)", active));
  CHECK(cluster.frames(cluster.url("/watch/film.m3u8")) == cluster.frames("film.mp4"));
  cluster.succeed("nadcast fault heal");
  cluster.await_status(member(active, R"(.state == "up" and .active == false)"));
}

TEST_CASE("a file manager whose host is lost is replaced by one that joins under its name") {
  Cluster cluster;
  cluster.make_video("film.mp4");
  cluster.up("--set standby_managers=0");
  cluster.succeed("nadcast put film.mp4 && nadcast fault kill filemanager");
  const Background manager(cluster, joining("filemanager", "--role filemanager"));
  cluster.await_status(R"(.health == "ok" and .epoch > 1)");
  CHECK(cluster.frames(cluster.url("/watch/film.m3u8")) == cluster.frames("film.mp4"));
}

TEST_CASE("a gateway and a network node that have joined serve without the first ones") {
  Cluster cluster;
  cluster.make_video("film.mp4");
  cluster.up();
  const Background network(cluster, joining("net3", "--role network"));
  const Background gateway(cluster, joining("gateway2", "--role gateway"));
  for (const char* name : {"net3", "gateway2"})
    cluster.await_status(member(name, R"(.state == "up")"));
  cluster.succeed(
      "nadcast retire net1 net2 gateway --wait && nadcast fault kill net1 net2 gateway");
  cluster.use_gateway(cluster.succeed(R"(grep -o 'http://.*' gateway2.log | tr -d '\n')"));
  cluster.succeed("nadcast put film.mp4");
  CHECK(cluster.frames(cluster.url("/watch/film.m3u8")) == cluster.frames("film.mp4"));
  CHECK(cluster.status(".health") == "ok");
}

}  // namespace
}  // namespace nadcast::test
