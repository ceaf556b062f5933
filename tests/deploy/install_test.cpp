#include "tests/live/cluster.hpp"

namespace nadcast::test {
namespace {

TEST_CASE("an installed nadcast stores and plays by itself") {
  Cluster user;
  user.succeed("cmake --install " NADCAST_BUILD_DIR " --prefix prefix");
  user.succeed("test -f 'prefix/lib/systemd/system/nadcast@.service'");
  user.make_video("film.mp4");
  user.up("--config prefix/share/doc/nadcast/deploy/nadcast.json", "PATH=$PWD/prefix/bin:/usr/bin");
  CHECK(user.succeed(fmt::format("readlink /proc/{}/exe", user.pid_of("net1"))) ==
        user.dir / "prefix/bin/nadcast\n");
  user.succeed("prefix/bin/nadcast put film.mp4");
  CHECK(user.frames(user.url("/watch/film.m3u8")) == user.frames("film.mp4"));
}

}  // namespace
}  // namespace nadcast::test
