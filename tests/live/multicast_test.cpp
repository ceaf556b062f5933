#include "tests/live/cluster.hpp"

namespace nadcast::test {
namespace {

// Nothing here can reach any network: the namespace has a loopback interface and no other.
constexpr const char* kInNamespace = "unshare --user --map-root-user --net";

constexpr const char* kScript = R"sh(set -eu
ip link set lo up multicast on
nadcast up --detach --data data --set multicast=239.255.7.0 >/dev/null
trap 'nadcast down --data data' EXIT
export NADCAST_GATEWAY=http://127.0.0.1:7700
nadcast put film.mp4 >/dev/null
watch=$NADCAST_GATEWAY/watch/film.m3u
curl -sL $watch >unrouted.json

ip route add 224.0.0.0/4 dev lo src 127.0.0.1
receive() {
  timeout 60 ffmpeg -v error -i "$1?timeout=8000000" -map 0 -c copy "$2" 2>/dev/null
}
group=$(curl -fsL $watch)
receive "$group" one.ts & one=$!
receive "$group" two.ts & two=$!
receive "$(curl -fsL "$watch?start=4")" later.ts
wait $one $two
)sh";

TEST_CASE("a multicast is MPEG-TS with every frame, for each receiver of its group") {
  const Cluster cluster;
  REQUIRE_MESSAGE(cluster.shell(fmt::format("{} true", kInNamespace)).status == 0,
                  "this test needs permission to make a user and network namespace");
  cluster.make_video("film.mp4", 8);
  write_file(cluster.dir / "script", kScript);
  cluster.succeed(fmt::format("{} bash script", kInNamespace));

  CHECK(contains(read_file(cluster.dir / "unrouted.json"), "cannot send to the multicast group"));
  const std::vector<std::string> frames = cluster.frames("film.mp4");
  CHECK(cluster.frames("one.ts") == frames);
  CHECK(cluster.frames("two.ts") == frames);
  CHECK(cluster.frames("later.ts") ==
        std::vector(frames.begin() + std::ssize(frames) / 2, frames.end()));
  CHECK(cluster.succeed("ffmpeg -v error -i one.ts -map 0:a -f null - 2>&1").empty());
}

}  // namespace
}  // namespace nadcast::test
