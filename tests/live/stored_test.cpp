// What a release has stored must open, whole, in every later one.
#include <doctest/doctest.h>

#include <algorithm>
#include <sstream>

#include "tests/live/cluster.hpp"

namespace nadcast::test {
namespace {

using Frames = std::vector<std::string>;

bool is_drawn_from(const Frames& part, const Frames& whole) {
  auto next = whole.begin();
  for (const std::string& frame : part) {
    next = std::find(next, whole.end(), frame);
    if (next++ == whole.end()) return false;
  }
  return part.size() > 1;
}

// Returns how many there are.
int check_digests(Cluster& cluster) {
  std::istringstream digests(read_file(cluster.dir / "digests"));
  int checked = 0;
  for (std::string route, digest; digests >> route >> digest; ++checked)
    CHECK_MESSAGE(cluster.succeed("curl -fsSL $NADCAST_GATEWAY/" + route + " | sha256sum")
                      .starts_with(digest),
                  route);
  return checked;
}

TEST_CASE("a cluster in format 2 opens with its map, and its stale disk revives nothing") {
  Cluster cluster;
  cluster.succeed("tar -xf " + quote(NADCAST_SOURCE_DIR "/tests/live/stored/format-2.tar.xz"));
  cluster.up();
  cluster.await_status(R"(.health == "ok" and .clusters[0].map_version > 0)");
  CHECK(cluster.status(R"([.disks[] | select(.voter)] | length)") == "7");
  CHECK(cluster.succeed("nadcast ls --json | jq -r '.[].name' | xargs") ==
        "film to-1 to-200 to-2000 to-30 to-900\n");
  CHECK(check_digests(cluster) == 6);
}

TEST_CASE("a backup in format 1 is restored, whole") {
  Cluster cluster;
  cluster.succeed("tar -xf " + quote(NADCAST_SOURCE_DIR "/tests/live/stored/backup-1.tar.xz"));
  cluster.up();
  cluster.succeed("nadcast import backup");
  CHECK(check_digests(cluster) == 4);
  CHECK(cluster.frames(cluster.url("/watch/film.m3u8?height=64")).size() == 15);
}

TEST_CASE("a cluster in format 1 opens, also from its parity, and takes more") {
  Cluster cluster;
  cluster.succeed("tar -xf " + quote(NADCAST_SOURCE_DIR "/tests/live/stored/format-1.tar.xz"));
  SUBCASE("whole") {}
  SUBCASE("without two disks") {
    cluster.succeed("rm -r data/disks/nad1 data/disks/nad2");
  }
  cluster.up();

  CHECK(cluster.succeed("nadcast ls --json | jq -r '.[].name' | xargs") ==
        "cut empty film numbers paced recorded restriped rolling stripes\n");
  // Later versions may list more keys, but none with another value.
  CHECK(cluster.succeed(R"(nadcast ls --json | jq -c --slurpfile was listed.json \
      'INDEX(.name) as $now | $was[0] | map(select($now[.name] + . != $now[.name]))')") == "[]\n");
  CHECK(check_digests(cluster) == 10);

  const auto watch = [&](const std::string& route) {
    return cluster.frames(cluster.url("/watch/" + route));
  };
  const Frames film = watch("film.mp4");
  for (const char* route : {"film.m3u8?audio=fr", "paced.m3u8", "restriped.m3u8"})
    CHECK_MESSAGE(watch(route) == film, route);
  for (const std::string speed : {"2", "3", "4"})
    CHECK_MESSAGE(is_drawn_from(watch("film.m3u8?speed=" + speed), film), speed);
  const Frames recorded = watch("recorded.mp4");
  for (const std::string speed : {"8", "32"})
    CHECK_MESSAGE(is_drawn_from(watch("recorded.m3u8?speed=" + speed), recorded), speed);
  CHECK(watch("recorded.m3u8?speed=8").size() == 40);
  for (const std::string name : {"recorded", "rolling"}) {
    const std::string firsts = cluster.first_frames_of_segments(name);
    CHECK(firsts == std::string(std::max<size_t>(firsts.size(), 5), 'K'));
    CHECK(watch(name + ".m3u8") == watch(name + ".mp4"));
  }

  await([&] { return cluster.succeed("nadcast ls --json | jq 'any(.live)'") == "false\n"; });
  const Frames cut = watch("cut.mp4");
  REQUIRE(cut.size() >= 50);
  CHECK(cut == Frames(recorded.begin(), recorded.begin() + std::ssize(cut)));

  cluster.succeed("nadcast put --file digests && nadcast rm film");
  cluster.await_status(R"(.health == "ok")");

  // It is in format 2 now.
  const std::string before = cluster.succeed("nadcast ls --json | jq -c 'map(.name)'");
  cluster.succeed("nadcast down --data data");
  cluster.up();
  cluster.await_status(R"(.health == "ok" and (.damaged_indexes | length == 0))");
  CHECK(cluster.succeed("nadcast ls --json | jq -c 'map(.name)'") == before);
  cluster.succeed("nadcast get digests -o - | cmp - digests");
}

TEST_CASE("a replica in format 1 is still one, and plays without its own cluster") {
  Cluster server;
  server.succeed("tar -xf " +
                 quote(NADCAST_SOURCE_DIR "/tests/live/stored/format-1-replica.tar.xz"));
  server.up("--config two-clusters.json");
  server.await_status(".replication.replicas == 1");
  CHECK(server.succeed("nadcast ls --json | jq -c 'map(.clusters | sort)'") ==
        "[[\"arrays\",\"nads\"],[\"arrays\"]]\n");

  server.succeed("nadcast fault kill nads");
  CHECK(server.succeed("curl -fsSL $NADCAST_GATEWAY/watch/film.mp4 | sha256sum") ==
        read_file(server.dir / "digest"));
}

}  // namespace
}  // namespace nadcast::test
