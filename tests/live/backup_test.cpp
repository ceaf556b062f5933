// export and import, and transfers that are interrupted.
#include <doctest/doctest.h>
#include <fmt/core.h>

#include "tests/live/cluster.hpp"

namespace nadcast::test {
namespace {

constexpr const char* kUnlikeCluster =
    "--config " NADCAST_SOURCE_DIR
    "/deploy/two-clusters.json --set round_ms=250 --set data_shards=3 --set parity_shards=2";

std::string digest(const Cluster& cluster, const std::string& path) {
  return cluster.succeed(
      fmt::format("set -o pipefail; curl -fsSL {} | sha256sum", quote(cluster.url(path))));
}

// Of every packet or frame of picture and sound, with its time.
std::string decoded(const Cluster& cluster, const std::string& path, const std::string& maps) {
  return cluster.succeed(fmt::format("ffmpeg -v error -i {} {} -f framemd5 - | grep -v '^#'",
                                     quote(cluster.url(path)), maps));
}

void store_lecture(const Cluster& cluster) {
  write_file(cluster.dir / "lecture.en.srt", "1\n00:00:01,000 --> 00:00:03,000\nhello\n");
  write_file(cluster.dir / "lecture.fr.forced.srt", "1\n00:00:02,000 --> 00:00:04,000\nsalut\n");
  cluster.succeed(
      "ffmpeg -v error -f lavfi -i testsrc2=s=320x240:d=9 -f lavfi -i sine=d=9 -f lavfi -i "
      "sine=f=880:d=9 "
      "-map 0 -map 1 -map 2 -c:v libx264 -preset veryfast -pix_fmt yuv420p -g 50 -c:a aac "
      "-metadata:s:a:0 language=eng -metadata:s:a:1 language=fra lecture.mp4");
  cluster.succeed("nadcast put lecture.mp4 --ladder 120");
}

TEST_CASE("an export and an import between unlike clusters give the same titles") {
  Cluster from;
  from.up();
  store_lecture(from);
  from.succeed(
      "touch empty; head -c 3000000 /dev/urandom > 'a: \"b\"?'; nadcast put --file empty a:*");
  CHECK(contains(from.succeed("nadcast export -o backup"), "exported 3 titles"));
  from.succeed(
      "for each in backup/*/; do (cd \"$each\" && sha256sum --check SHA256SUMS) || exit 1; done");
  CHECK(from.frames(from.succeed("echo -n $PWD/backup/lecture*/title.mp4")) ==
        from.frames("lecture.mp4"));

  Cluster to;
  to.up(kUnlikeCluster);
  const std::string import = "nadcast import " + quote(from.dir / "backup");
  CHECK(contains(to.succeed(import), "imported 3 titles"));
  for (const char* path :
       {"/watch/lecture.mp4", "/watch/lecture.vtt", "/watch/lecture.vtt?subtitles=fr",
        "/watch/lecture.jpg", "/watch/lecture.json", "/watch/lecture.backup?height=120",
        "/api/files/empty", "/api/files/a%3A%20%22b%22%3F"})
    CHECK_MESSAGE(digest(to, path) == digest(from, path), path);
  for (const char* path : {"/watch/lecture.m3u8?height=240", "/watch/lecture.m3u8?height=120"})
    CHECK(decoded(to, path, "-map 0:v:0") + decoded(to, path, "-map 0:a:1") ==
          decoded(from, path, "-map 0:v:0") + decoded(from, path, "-map 0:a:1"));
  CHECK(decoded(to, "/watch/lecture.m3u8?speed=4", "-map 0:v:0") ==
        decoded(from, "/watch/lecture.m3u8?speed=4", "-map 0:v:0"));
  CHECK(contains(to.succeed(import), "imported 0 titles (0 B); 3 there already"));
}

TEST_CASE(
    "a recording that has given up its beginning is restored as a title that starts at zero") {
  Cluster cluster;
  cluster.make_video("long.mp4", 120);
  cluster.up();
  cluster.succeed(
      "ffmpeg -v error -i long.mp4 -c copy -f mpegts - | nadcast record news - --keep 20");
  cluster.await_title("news", ".start_s > 0");
  const auto frames = cluster.frames(cluster.url("/watch/news.mp4"));
  cluster.succeed("nadcast export -o backup && nadcast rm news && nadcast import backup");
  CHECK(cluster.frames(cluster.url("/watch/news.mp4")) == frames);
  CHECK(cluster.frames(cluster.url("/watch/news.m3u8")) == frames);
  CHECK(std::stod(cluster.succeed("ffprobe -v error -show_entries format=start_time -of csv=p=0 " +
                                  cluster.url("/watch/news.mp4"))) < 0.5);
}

TEST_CASE("a second export copies only what has changed, and loses nothing unasked") {
  Cluster cluster;
  cluster.up();
  cluster.succeed(
      "for name in kept moved replaced removed; do echo $name > $name; nadcast put --file $name; "
      "done");
  cluster.succeed("nadcast export -o backup");
  cluster.succeed("nadcast mv moved elsewhere && nadcast rm removed");
  cluster.succeed("echo 123 > replaced && nadcast put --file --replace replaced");
  CHECK(contains(cluster.succeed("nadcast export -o backup"), "4 B copied, 2 unchanged"));
  CHECK(cluster.succeed("cat backup/*/file | sort | xargs") == "123 kept moved removed replaced\n");

  cluster.succeed(
      "for name in kept elsewhere replaced; do nadcast rm $name; done; nadcast import backup");
  CHECK(cluster.succeed("for name in $(nadcast ls --json | jq -r '.[].name'); do echo $name; "
                        "nadcast get $name -o -; done | xargs") ==
        "elsewhere moved kept kept replaced 123\n");
  cluster.succeed("nadcast import backup/removed* && nadcast get removed -o - | cmp - removed");
  cluster.succeed("nadcast rm removed && nadcast export -o backup --prune");
  CHECK(cluster.succeed("cat backup/*/file | sort | xargs") == "123 kept moved\n");
}

TEST_CASE("an export of a new and empty cluster leaves the backup whole") {
  Cluster lost;
  lost.up();
  lost.succeed("echo 1 > a; echo 1 > b; nadcast put --file a b; nadcast export -o backup");
  Cluster rebuilt;
  rebuilt.up();
  const std::string backup = quote(lost.dir / "backup");
  const Outcome nightly = rebuilt.shell("nadcast export --prune -o " + backup);
  CHECK(nightly.status == 1);
  CHECK(contains(nightly.err, "left as they are"));
  CHECK(contains(rebuilt.succeed("nadcast import " + backup), "imported 2 titles"));
  rebuilt.succeed("nadcast mv a c");
  CHECK(contains(rebuilt.succeed("nadcast import " + backup), "2 there already"));
  CHECK(contains(rebuilt.succeed("nadcast export -o " + backup), "0 B copied, 2 unchanged"));
  CHECK(lost.succeed("ls backup | cut -c1 | xargs") == "b c\n");
}

TEST_CASE("a damaged backup is named and not imported, and the next export mends it") {
  Cluster cluster;
  cluster.up();
  cluster.succeed(
      "for name in bit cut record sound; do seq 1000 > $name; nadcast put --file $name; done");
  cluster.succeed("nadcast export -o backup && cp -a backup bad");
  cluster.succeed(
      "f=$(echo bad/bit*/file); printf x | dd conv=notrunc seek=9 bs=1 of=\"$f\"; touch -d "
      "2020-01-01 \"$f\"");
  cluster.succeed("truncate -s 10 bad/cut*/file; sed -i s/record/rec0rd/ bad/record*/title.json");

  Cluster other;
  other.up();
  for (const char* option : {" --check", ""}) {
    const Outcome outcome = other.shell("nadcast import " + quote(cluster.dir / "bad") + option);
    CHECK(outcome.status == 1);
    for (const char* cause : {"/file is damaged: its checksum is wrong",
                              "/file is damaged: it has 10 bytes", "/title.json is damaged"})
      CHECK_MESSAGE(contains(outcome.err, cause), outcome.err);
  }
  CHECK(other.succeed("nadcast ls --json | jq -r '.[].name'") == "sound\n");
  CHECK(contains(cluster.succeed("nadcast export -o bad --verify"), "1 unchanged"));
  cluster.succeed("diff -r backup bad");
}

// Runs the command over a slow link to the disks, and interrupts it once the condition holds.
void interrupt(const Cluster& cluster, const std::string& command, const std::string& condition) {
  cluster.succeed("nadcast fault throttle net1 net2 --mb-per-s 10");
  {
    const Background running(cluster, command);
    await([&] { return cluster.shell(condition).status == 0; });
  }
  cluster.succeed("nadcast fault heal all");
}

TEST_CASE("an interrupted put, get, export or import of a large file resumes") {
  constexpr const char* kHasDraft = "find . -name '.nadcast-*.part' -size +4M | grep -q .";
  constexpr const char* kHasShards =
      "nadcast status --json | jq -e '[.disks[].used_bytes] | add > 10e6'";
  Cluster cluster;
  cluster.up("--set faults=true");
  cluster.succeed("head -c 150000000 /dev/urandom > large");
  const auto resume = [&](const std::string& command, const char* condition) {
    CAPTURE(command);
    interrupt(cluster, command, condition);
    const Outcome outcome = cluster.shell(command);
    CHECK(outcome.status == 0);
    CHECK_MESSAGE(contains(outcome.err, "resuming after"), outcome.err);
  };
  resume("nadcast put --file large", kHasShards);
  resume("nadcast get large -o back", kHasDraft);
  cluster.succeed("cmp large back");
  resume("nadcast export -o backup", kHasDraft);
  cluster.succeed("nadcast rm large");
  cluster.await_status("[.disks[].used_bytes] | add == 0");
  resume("nadcast import backup", kHasShards);
  cluster.succeed("nadcast get large -o - | cmp - large");
  CHECK(cluster.succeed("find . -name '.nadcast-*'").empty());

  // What a power cut has spoilt of a draft is fetched again.
  interrupt(cluster, "nadcast get large -o back", kHasDraft);
  cluster.succeed(
      "dd if=/dev/zero of=$(echo .nadcast-*.part) bs=1k seek=3000 count=4 conv=notrunc");
  cluster.succeed("nadcast get large -o back && cmp large back");

  // A draft of other bytes is not gone on with.
  interrupt(cluster, "nadcast get large -o back", kHasDraft);
  cluster.succeed(
      "head -c 40000000 /dev/urandom > other; nadcast put --file other --name large --replace");
  cluster.succeed("nadcast get large -o back && cmp other back");
}

TEST_CASE("an interrupted put gives way, and frees its space") {
  Cluster cluster;
  cluster.up("--set faults=true");
  cluster.succeed("head -c 150000000 /dev/urandom > large; echo small > small");
  interrupt(cluster, "nadcast put --file large",
            "nadcast status --json | jq -e '[.disks[].used_bytes] | add > 10e6'");
  cluster.await_status("[.nodes[].load // 0] | add == 0");
  SUBCASE("to another of its name") {
    cluster.succeed(
        "nadcast put --file small --name large && nadcast get large -o - | cmp - small");
  }
  SUBCASE("to the same file, once that has been changed") {
    cluster.succeed("touch -r large date; dd if=small of=large conv=notrunc; touch -r date large");
    cluster.succeed(
        "nadcast put --file large && nadcast get large -o - | cmp - large && nadcast rm large");
  }
  SUBCASE("when it is cancelled") {
    cluster.succeed("nadcast put --cancel --name large");
    CHECK(contains(cluster.refusal("nadcast put --cancel --name large"), "no interrupted put"));
  }
  SUBCASE("when one of its disks is retired") {
    cluster.succeed("timeout 50 nadcast retire nad3 --wait");
  }
  cluster.await_status("[.disks[].used_bytes] | add < 1e6");
}

}  // namespace
}  // namespace nadcast::test
