// The mode `ring` between real processes.
#include "tests/live/cluster.hpp"

namespace nadcast::test {
namespace {

constexpr const char* kMode = ".clusters[0].coordination";

TEST_CASE("a new cluster hands its schedule round the ring, past two dead neighbours") {
  Cluster cluster;
  cluster.make_video("film.mp4");
  cluster.up();
  CHECK(contains(cluster.succeed("nadcast status"), "coordination: ring\n"));
  cluster.succeed("nadcast put film.mp4");
  const std::vector<std::string> source = cluster.frames("film.mp4");
  CHECK(cluster.frames(cluster.url("/watch/film.m3u8")) == source);
  const auto sent = [&](const char* type) {
    return std::stoi(
        cluster.succeed(fmt::format("curl -fsS {} | jq '[.actors[].sent.{}.messages // 0] | add'",
                                    cluster.url("/api/overhead"), type)));
  };
  CHECK(sent("handOver") > 0);
  CHECK(sent("news") > 0);
  CHECK(sent("reserve") == 0);

  cluster.succeed("nadcast fault kill nad2 nad3");
  CHECK(cluster.frames(cluster.url("/watch/film.m3u8")) == source);
  cluster.await_status(R"([.disks[] | select(.state == "down") | .name] == ["nad2", "nad3"])");
}

TEST_CASE("a file, and settings that the ring does not suit, keep the mode of the first release") {
  for (const char* options : {"--config own.json", "--set coordination=updates",
                              "--set source=mot --set disk_cache_mb=0"}) {
    Cluster cluster;
    write_file(cluster.dir / "own.json", R"({"version": 1})");
    cluster.up(options);
    CHECK_MESSAGE(cluster.status(kMode) == "updates", options);
  }
}

TEST_CASE("a cluster keeps the mode that it began with") {
  Cluster cluster;
  cluster.up();
  cluster.down();
  cluster.up();
  CHECK(cluster.status(kMode) == "ring");
  cluster.down();
  cluster.succeed("rm data/began-with-ring");  // As the first release left its folders.
  cluster.up();
  CHECK(cluster.status(kMode) == "updates");
}

}  // namespace
}  // namespace nadcast::test
