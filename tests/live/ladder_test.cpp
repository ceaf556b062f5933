// put --ladder, with real video.
#include "tests/live/cluster.hpp"

namespace nadcast::test {
namespace {

constexpr const char* kCountHeights =
    "ffprobe -v warning -show_entries frame=height -of csv=p=0 mixed.mp4 2>&1 | "
    "grep -o '^[^,]\\+' | uniq -c | xargs";

void make_film(const Cluster& cluster, const std::string& file, const std::string& options) {
  cluster.succeed(
      fmt::format("ffmpeg -v error -f lavfi -i testsrc2=s=320x180:r=25 -f lavfi -i sine -t 9 {} {}",
                  options, file));
}

std::string heights_in(const Cluster& cluster, const std::string& route) {
  return cluster.succeed(fmt::format(
      R"re(curl -fsL {} | grep -v I-FRAME | grep -oP '(RESOLUTION=\d+x|height=")\K\d+' | xargs)re",
      cluster.url("/watch/" + route)));
}

// The time of each frame of a variant.
std::string frames_of(const Cluster& cluster, const std::string& name, int variant) {
  return cluster.succeed(fmt::format(
      "ffprobe -v error -select_streams v:{} -show_entries frame=pts_time -of csv=p=0 {} | "
      "grep -o '^[0-9.]\\+'",
      variant, cluster.url("/watch/" + name + ".m3u8?shared=true")));
}

// Shared, as an admitted viewer may be led to another rendition than it asks for.
std::string folder_of(const Cluster& cluster, const std::string& name) {
  const std::string master = cluster.succeed("curl -fsL -o /dev/null -w '%{url_effective}' " +
                                             cluster.url("/watch/" + name + ".m3u8?shared=true"));
  return master.substr(0, master.rfind('/'));
}

TEST_CASE("from 720 lines there are several renditions, in HLS and DASH") {
  Cluster cluster;
  cluster.succeed(
      "ffmpeg -v error -f lavfi -i testsrc2=s=1280x720:r=10:d=3 -preset ultrafast -g 20 film.mp4");
  cluster.up();
  cluster.succeed("nadcast put --ladder film.mp4");
  for (const char* route : {"film.m3u8", "film.mpd"})
    CHECK(heights_in(cluster, route) == "720 480 360 240\n");
  CHECK(cluster.succeed("nadcast ls --json | jq -c 'map([.name, .renditions[].height])'") ==
        "[[\"film\",480,360,240]]\n");
  CHECK(contains(cluster.shell("nadcast put film.mp4 --ladder").err, "--name, and no file"));
  CHECK(contains(cluster.refusal("nadcast put --ladder 0 --name film", 2), "even heights"));
  CHECK(contains(cluster.refusal("nadcast put --ladder --name none"), "no title"));
}

TEST_CASE(
    "a rendition has its title's frames at the same times, and can stand in for any segment") {
  Cluster cluster;
  cluster.up();
  std::string file = "film.mp4";
  std::string store = "nadcast put film.mp4";
  std::string options = "-preset veryfast -g 999 -force_key_frames 0,2.4,3,5,8";
  std::string prefix;
  SUBCASE("with B-frames and uneven key frames") {}
  SUBCASE("without B-frames") {
    options += " -bf 0 -profile:v baseline";
  }
  SUBCASE("a recording") {
    file = "film.ts";
    options += " -c:v libx264 -c:a aac";
    store = "nadcast record film film.ts";
    prefix = "s";
  }
  make_film(cluster, file, options);
  cluster.succeed(store + " && nadcast put --ladder 120p,90 --name film");
  CHECK(frames_of(cluster, "film", 1) == frames_of(cluster, "film", 0));
  CHECK(frames_of(cluster, "film", 2) == frames_of(cluster, "film", 0));

  const std::string folder = folder_of(cluster, "film");
  cluster.succeed(fmt::format(
      "f={0}; curl -fs $f/0/init.mp4 $f/0/{1}0.m4s $f/90p/0/{1}1.m4s $f/120p/0/{1}2.m4s "
      "$f/0/{1}3.m4s >mixed.mp4 && cmp <(curl -fs $f/1/{1}2.m4s) <(curl -fs $f/90p/1/{1}2.m4s)",
      folder, prefix));
  CHECK(cluster.succeed(kCountHeights) == "60 180 65 90 75 120 25 180\n");
  // And the original for a rendition's.
  cluster.succeed(
      fmt::format("f={0}; curl -fs $f/90p/0/init.mp4 $f/90p/0/{1}0.m4s $f/0/{1}1.m4s "
                  "$f/90p/0/{1}2.m4s >mixed.mp4",
                  folder, prefix));
  CHECK(cluster.succeed(kCountHeights) == "60 90 65 180 75 90\n");
}

TEST_CASE("a title with few key frames gets its full size anew, so that players can switch") {
  Cluster cluster;
  cluster.up();
  cluster.succeed(
      "ffmpeg -v error -f lavfi -i testsrc2=s=320x180:r=5:d=25 -g 999 -sc_threshold 0 "
      "-preset ultrafast slides.mp4");
  CHECK(contains(cluster.shell("nadcast put slides.mp4 --copy --ladder 90").err, "too far apart"));
  CHECK(cluster.succeed("curl -fsL " + cluster.url("/watch/slides.m3u8") +
                        " | grep -v '^#' | xargs") == "180p/0.m3u8 90p/0.m3u8\n");
}

TEST_CASE(
    "a title in another codec gets its full size in H.264, and one without a picture nothing") {
  Cluster cluster;
  cluster.up();
  make_film(cluster, "film.webm", "-c:v libvpx-vp9 -deadline realtime -cpu-used 8 -g 50");
  make_film(cluster, "sound.m4a", "-vn");
  cluster.succeed("nadcast put film.webm --ladder 90");
  CHECK(heights_in(cluster, "film.m3u8") == "180 90\n");
  CHECK_FALSE(contains(
      cluster.succeed("curl -fsL " + cluster.url("/watch/film.m3u8") + " | grep -v I-FRAME"),
      "vp09"));
  CHECK(cluster.frames(cluster.url("/watch/film.mp4")) == cluster.frames("film.webm"));
  CHECK(contains(cluster.succeed("nadcast put sound.m4a --ladder 2>&1"), "it has no picture"));
}

TEST_CASE("the ladder of a rolling recording is of what that has kept") {
  Cluster cluster;
  cluster.up();
  make_film(cluster, "film.ts", "-c:v libx264 -preset veryfast -g 55 -sc_threshold 0 -c:a aac");
  cluster.succeed("nadcast record film film.ts --keep 4s && nadcast put --ladder 90 --name film");
  CHECK(frames_of(cluster, "film", 1) == frames_of(cluster, "film", 0));
  CHECK(cluster.frames(cluster.url("/watch/film.mp4")).size() == 115);
}

}  // namespace
}  // namespace nadcast::test
