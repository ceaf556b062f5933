#include <csignal>

#include "tests/live/cluster.hpp"

namespace nadcast::test {
namespace {

TEST_CASE("what ffmpeg decodes from the cluster is what was put") {
  Cluster cluster;
  cluster.make_video("film.mp4");
  const std::vector<std::string> source = cluster.frames("film.mp4");
  REQUIRE(source.size() == 500);
  cluster.up("--set network_cache_mb=0");
  CHECK(contains(cluster.succeed("nadcast put film.mp4"), cluster.url("/watch/film.m3u8")));

  SUBCASE("at once") {}
  SUBCASE("after down and up") {
    cluster.down();
    cluster.up();
  }
  SUBCASE("on modelled drives") {
    cluster.down();
    cluster.up("--set device=atlas3");
  }
  SUBCASE("with two NADs stopped") {
    for (const int pid : {cluster.pid_of("nad1"), cluster.pid_of("nad2")}) ::kill(pid, SIGSTOP);
  }
  SUBCASE("with the storage node's two disks stopped, and known to be") {
    ::kill(cluster.pid_of("storage1"), SIGSTOP);
    cluster.await_status(
        R"([.disks[] | select(.state == "down") | .name] == ["storage1a", "storage1b"])");
    CHECK(cluster.status(".health") == "degraded");
  }
  SUBCASE("with two disks wiped") {
    cluster.down();
    cluster.succeed("rm -r data/disks/nad3 data/disks/nad6");
    cluster.up();
  }
  CHECK(cluster.frames(cluster.url("/watch/film.m3u8")) == source);
  CHECK(cluster.frames(cluster.url("/watch/film.mp4")) == source);
  cluster.succeed("nadcast get film -o back.mp4");
  CHECK(cluster.frames("back.mp4") == source);
}

TEST_CASE("real recordings play, and put says when it transcodes") {
  const std::string samples = "/usr/share/forensics-samples/original-files/";
  Cluster cluster;
  cluster.up();
  for (const char* copied : {"movie1/VID_20191220_170832.mp4", "movie2/movie-hello.mp4"}) {
    CAPTURE(copied);
    CHECK_FALSE(
        contains(cluster.shell("nadcast put --name copied " + samples + copied).err, "transcod"));
    CHECK(cluster.frames(cluster.url("/watch/copied.m3u8")) == cluster.frames(samples + copied));
    cluster.succeed("nadcast rm copied");
  }
  const std::string mpeg2 = samples + "movie2/movie-hello.mpeg";
  CHECK(contains(cluster.shell("nadcast put " + mpeg2).err, "transcoding to H.264"));
  CHECK(cluster.frames(cluster.url("/watch/movie-hello.m3u8")).size() ==
        cluster.frames(mpeg2).size());
  CHECK(cluster.succeed("nadcast ls --json | jq -c 'map(.name)'") == "[\"movie-hello\"]\n");
}

TEST_CASE("a player can start, or seek, in the middle") {
  Cluster cluster;
  cluster.make_video("film.mp4");
  cluster.up();
  cluster.succeed("cat film.mp4 | nadcast put - --name '50% & #1?'");
  const std::string watch = cluster.url("/watch/50%25%20%26%20%231%3F");
  const std::vector<std::string> source = cluster.frames("film.mp4");
  CHECK(cluster.frames(watch + ".m3u8?start=12") ==
        std::vector(source.begin() + 300, source.end()));
  CHECK(contains(cluster.succeed("ffmpeg -v error -ss 13 -i " + quote(watch + ".mp4") +
                                 " -an -frames:v 1 -f framemd5 -"),
                 source[325]));
}

TEST_CASE("a paced player has a stream, which the disks carry out in rounds") {
  Cluster cluster;
  cluster.make_video("film.mp4", 60);
  cluster.up("--set pause_after_s=1");
  cluster.succeed("nadcast put film.mp4");
  {
    const Background player(cluster,
                            "ffmpeg -re -i $NADCAST_GATEWAY/watch/film.m3u8 -c copy -f null -");
    cluster.await_status("[.disks[].guaranteed_reads > 0] | all");
    CHECK(cluster.status(".streams | map({title, viewers, source})") ==
          R"([{"title":"film","viewers":1,"source":"disk"}])");
  }
  cluster.await_status(".streams == []");
  CHECK(std::stoull(cluster.status("[.disks[].device_bytes_read] | add")) <
        std::filesystem::file_size(cluster.dir / "film.mp4"));
}

}  // namespace
}  // namespace nadcast::test
