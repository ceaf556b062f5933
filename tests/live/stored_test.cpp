// What a release has stored must open, whole, in every later one.
#include <doctest/doctest.h>

#include <sstream>

#include "tests/live/cluster.hpp"

namespace nadcast::test {
namespace {

TEST_CASE("a cluster in format 1 opens, also from its parity, and takes more") {
  Cluster cluster;
  cluster.succeed("tar -xf " + quote(NADCAST_SOURCE_DIR "/tests/live/stored/format-1.tar.xz"));
  SUBCASE("whole") {}
  SUBCASE("without two disks") {
    cluster.succeed("rm -r data/disks/nad1 data/disks/nad2");
  }
  cluster.up();

  CHECK(cluster.succeed("nadcast ls --json | jq -r '.[].name' | xargs") ==
        "empty film numbers recorded rolling\n");
  std::istringstream digests(read_file(cluster.dir / "digests"));
  int checked = 0;
  for (std::string route, digest; digests >> route >> digest; ++checked)
    CHECK_MESSAGE(cluster.succeed("curl -fsSL $NADCAST_GATEWAY/" + route + " | sha256sum")
                      .starts_with(digest),
                  route);
  CHECK(checked == 7);
  CHECK(cluster.frames(cluster.url("/watch/film.m3u8?audio=fr")) ==
        cluster.frames(cluster.url("/watch/film.mp4")));
  CHECK(cluster.frames(cluster.url("/watch/recorded.m3u8?speed=8")).size() == 40);

  cluster.succeed("nadcast put --file digests && nadcast rm film");
  cluster.await_status(R"(.health == "ok")");
}

}  // namespace
}  // namespace nadcast::test
