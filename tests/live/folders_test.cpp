// put, given folders and files of subtitles.
#include <doctest/doctest.h>

#include "tests/live/cluster.hpp"

namespace nadcast::test {
namespace {

std::string cue(const std::string& text) {
  return "1\n00:00:00,000 --> 00:00:01,000\n" + text + '\n';
}

TEST_CASE("a folder is stored whole, past its bad files") {
  Cluster cluster;
  cluster.up();
  cluster.make_video("clip.mp4", 2);
  cluster.succeed(
      "mkdir -p 'all/Season 1' && cd all && mkfifo pipe && ln -s .. up && echo words >bad.mp4 && "
      "touch .hidden && "
      "for name in a.MP4 a.avi $'Dr. No \\xe9' a.b.mkv '50% #1? déjà 日本語.avi' 'Season 1/a.mp4'; "
      "do cp ../clip.mp4 "
      "\"$name\"; done");
  for (const char* name : {"a.srt", "a.fr.SRT", "a.b.de.srt"})
    write_file(cluster.dir.path() / "all" / name, cue(name));

  const Outcome outcome = cluster.shell("nadcast put all");
  CHECK(outcome.status == 1);
  for (const char* line : {"all/bad.mp4: not a video", "all/pipe: it is not a plain file",
                           "all/up: ", "stored 6 of 9 files"})
    CHECK_MESSAGE(contains(outcome.err, line), outcome.err);
  CHECK(
      cluster.succeed("nadcast ls --json | jq -c 'map([.name, .subtitles])'") ==
      R"([["50% #1? déjà 日本語",[]],["Dr. No é",[]],["Season 1 - a",[]],["a",["fr",""]],["a.avi",["fr",""]],["a.b",["de"]]])"
      "\n");
  CHECK(cluster.frames(cluster.url(cluster.succeed("nadcast ls --json | jq -j '.[0].hls'"))) ==
        cluster.frames("clip.mp4"));
  CHECK(contains(cluster.succeed("curl -fsSL $NADCAST_GATEWAY/watch/a.vtt?subtitles=2"),
                 "\na.srt\n"));
  CHECK(contains(cluster.succeed("curl -sSL $NADCAST_GATEWAY/watch/a.vtt?subtitles=de"),
                 "must be one of: 1 or fr, 2"));
}

TEST_CASE("standard input takes the subtitles that are named") {
  Cluster cluster;
  cluster.up();
  cluster.make_video("clip.mp4", 2);
  write_file(cluster.dir / "words.es.srt", cue("hola"));
  cluster.succeed("cat clip.mp4 | nadcast put --subtitles words.es.srt - --name piped");
  CHECK(contains(cluster.succeed("curl -fsSL $NADCAST_GATEWAY/watch/piped.vtt?subtitles=es"),
                 "\nhola\n"));
  CHECK(cluster.frames(cluster.url("/watch/piped.mp4")) == cluster.frames("clip.mp4"));
  CHECK(contains(cluster.refusal("nadcast put words.es.srt"), "it is subtitles"));
}

}  // namespace
}  // namespace nadcast::test
