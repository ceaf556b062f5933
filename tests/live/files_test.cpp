#include <doctest/doctest.h>
#include <fmt/core.h>

#include "tests/live/cluster.hpp"

namespace nadcast::test {
namespace {

TEST_CASE("put --file and get give back the same bytes") {
  Cluster cluster;
  cluster.up();
  cluster.succeed("touch empty; head -c 5000000 /dev/urandom > 'a b.tar'; mkdir back");
  cluster.succeed("nadcast put --file empty 'a b.tar'");
  cluster.succeed(
      "cat 'a b.tar' | nadcast put --file - --name piped --disks nad1,nad2,nad5 --parity-shards 1");
  cluster.down();
  cluster.up();
  cluster.succeed("nadcast get empty -o back && cmp empty back/empty");
  cluster.succeed("nadcast get 'a b.tar' -o back && cmp 'a b.tar' 'back/a b.tar'");
  cluster.succeed(
      "curl -fsSL -r 4000000- $NADCAST_GATEWAY/api/files/piped | cmp - 'a b.tar' 0 4000000");
  CHECK(cluster.succeed(
            "nadcast ls --json | jq -c '.[2] | [.kind, .data_shards, (.group | sort)]'") ==
        R"(["file",2,["nad1","nad2","nad5"]])"
        "\n");
  CHECK(contains(cluster.refusal("nadcast put --file empty --name more --group-size 9"),
                 "there are 8"));
}

// Sanitizers keep what is freed.
#ifndef NADCAST_SANITIZED
TEST_CASE("a file passes through processes that are much smaller than it") {
  constexpr int kFileKb = 600'000;
  Cluster cluster;
  cluster.up("--set network_cache_mb=0");
  const std::string bytes = fmt::format("<(seq 999999999 | head -c {}K)", kFileKb);
  cluster.succeed("ulimit -d 100000; nadcast put --file " + bytes +
                  " --name large --data-shards 7 --parity-shards 0");
  cluster.succeed("ulimit -d 100000; nadcast get large -o - | cmp - " + bytes);
  const std::string peak_kb = cluster.succeed(
      "for pid in $(nadcast status --json | jq '.nodes[].pid'); do grep VmHWM /proc/$pid/status; "
      "done | "
      "tr -dc '0-9\\n' | sort -n | tail -1");
  CHECK(std::stoi(peak_kb) < kFileKb / 4);
}
#endif

TEST_CASE("real video plays from the disks that MOT chooses") {
  Cluster cluster;
  cluster.make_video("film.mp4");
  cluster.up("--set preset=curcio");
  cluster.succeed("nadcast put film.mp4");
  CHECK(cluster.frames(cluster.url("/watch/film.m3u8")) == cluster.frames("film.mp4"));
  cluster.make_video("longer.mp4", 60);
  cluster.succeed("nadcast put longer.mp4");
  const Background player(cluster,
                          "ffmpeg -re -i $NADCAST_GATEWAY/watch/longer.m3u8 -c copy -f null -");
  await([&] {
    return contains(cluster.succeed("curl -fsS $NADCAST_GATEWAY/api/overhead"), "\"bid\"");
  });
}

}  // namespace
}  // namespace nadcast::test
