#include "tests/live/cluster.hpp"

namespace nadcast::test {
namespace {

void await_nothing_stored(const Cluster& cluster) {
  cluster.await_status("[.disks[].used_bytes] | add == 0");
  CHECK(cluster.succeed("nadcast ls --json") == "[]\n");
}

TEST_CASE("without a cluster, each command says so") {
  const Cluster cluster;
  write_file(cluster.dir / "film.mp4", "x");
  for (const char* command :
       {"ls", "status", "rm film", "put film.mp4", "get film -o out.mp4", "down --data data"}) {
    CHECK(contains(cluster.refusal(std::string("nadcast ") + command), "no cluster is running"));
  }
  CHECK(cluster.succeed("ls -A") == "film.mp4\n");
}

TEST_CASE("a wrong call exits with 2") {
  const Cluster cluster;
  for (const char* call : {"frobnicate", "put", "get film", "put a b --name c",
                           "put a --copy --transcode", "up --port many"}) {
    cluster.refusal(std::string("nadcast ") + call, 2);
  }
  CHECK(contains(cluster.succeed("nadcast put --help"), "--transcode"));
}

TEST_CASE("up refuses before it has made anything") {
  Cluster cluster;
  cluster.up();
  const std::string port = cluster.url("").substr(cluster.url("").rfind(':') + 1);
  write_file(cluster.dir / "c.json", R"({"parity_shard": 1})");

  CHECK(contains(cluster.refusal("nadcast up --detach --data other --port " + port),
                 port + ": the port is already in use"));
  CHECK(contains(cluster.refusal("nadcast up --detach --data other --set devise=atlas3", 2),
                 "\"device\""));
  CHECK(contains(cluster.refusal("nadcast up --detach --data other --config c.json"),
                 "c.json: unknown key \"parity_shard\""));
  CHECK(contains(cluster.refusal("nadcast up --detach --data data --port 0"), "already running"));
  CHECK_FALSE(std::filesystem::exists(cluster.dir / "other"));
  cluster.succeed("mkdir -p custom/disks/mine");
  CHECK(contains(cluster.refusal("nadcast up --detach --data custom --port 0"),
                 "another configuration"));
  CHECK(cluster.status(".health") == "ok");
}

TEST_CASE("a put that fails leaves nothing") {
  Cluster cluster;
  cluster.make_video("film.mp4");
  cluster.up("--set disk_size_mb=2");

  SUBCASE("not media") {
    cluster.succeed("seq 100000 > notes.mp4");
    CHECK(
        contains(cluster.refusal("nadcast put notes.mp4"), "notes.mp4: not a video or audio file"));
  }
  SUBCASE("no such file") {
    CHECK(contains(cluster.refusal("nadcast put nothing.mp4"), "No such file"));
  }
  SUBCASE("a full disk") {
    cluster.succeed("ffmpeg -v error -stream_loop 9 -i film.mp4 -c copy long.mp4");
    CHECK(contains(cluster.refusal("nadcast put long.mp4"), "is full"));
  }
  SUBCASE("interrupted") {
    // A stopped disk keeps the put from finishing until its client has been killed.
    const int disk = cluster.pid_of("nad1");
    {
      const Background put(cluster, fmt::format("kill -STOP {} && nadcast put film.mp4", disk));
      cluster.await_status("[.disks[].used_bytes] | add > 0");
    }
    cluster.succeed(fmt::format("kill -CONT {}", disk));
  }
  await_nothing_stored(cluster);
  cluster.succeed("nadcast put film.mp4");
}

TEST_CASE("a name in use keeps its title, and other files of the same put are stored") {
  Cluster cluster;
  cluster.make_video("film.mp4", 4);
  cluster.make_video("other.mp4", 2);
  cluster.up();
  cluster.succeed("nadcast put film.mp4");
  CHECK(
      contains(cluster.refusal("nadcast put other.mp4 --name film"), "\"film\" is already in use"));
  CHECK(cluster.shell("nadcast put film.mp4 other.mp4").status == 1);
  CHECK(cluster.succeed("nadcast ls --json | jq -c 'map([.name, (.duration_s | floor)])'") ==
        "[[\"film\",4],[\"other\",2]]\n");

  write_file(cluster.dir / "mine.mp4", "mine");
  CHECK(contains(cluster.refusal("nadcast get flim -o mine.mp4"), "no title or file \"flim\""));
  CHECK(read_file(cluster.dir / "mine.mp4") == "mine");
  cluster.succeed("nadcast rm film && nadcast rm other");
  await_nothing_stored(cluster);
}

TEST_CASE("a disk from another cluster is left out, and harms nothing") {
  Cluster stranger;
  stranger.make_video("film.mp4", 2);
  stranger.up();
  stranger.succeed("nadcast put film.mp4 --name first && nadcast put film.mp4");
  stranger.down();

  Cluster cluster;
  cluster.make_video("film.mp4", 6);
  cluster.up();
  cluster.succeed("nadcast put film.mp4");
  cluster.down();
  cluster.succeed("rm -r data/disks/nad1 && cp -r " + quote(stranger.dir / "data/disks/nad1") +
                  " data/disks");
  cluster.up();
  cluster.await_status(R"([.disks[] | select(.state == "down") | .name] == ["nad1"])");
  CHECK(contains(read_file(cluster.dir / "data/logs/nad1.log"), "belongs to another cluster"));
  CHECK(cluster.status(".titles") == "1");
  CHECK(cluster.frames(cluster.url("/watch/film.m3u8")) == cluster.frames("film.mp4"));
}

TEST_CASE("up names the disks that have not joined, and quotes only failures") {
  Cluster cluster;
  cluster.up();
  cluster.down();
  // Opening a pipe that has no writer never ends, so this disk neither joins nor fails.
  cluster.succeed("mkfifo data/disks/nad1/profile.json");
  const Outcome degraded = cluster.shell("nadcast up --detach --data data --port 0");
  CHECK_MESSAGE(contains(degraded.err, "running without nad1, which has not joined"), degraded.err);
  cluster.down();

  cluster.succeed("echo other data | tee data/disks/nad{2,3,4}/data");
  const std::string refusal = cluster.refusal("nadcast up --detach --data data --port 0");
  CHECK_MESSAGE(contains(refusal, "these have not joined: nad1, nad2, nad3, nad4\n"), refusal);
  CHECK_FALSE(contains(refusal, "a read costs"));
}

TEST_CASE("every route that changes something needs the token") {
  Cluster cluster;
  cluster.make_video("film.mp4", 2);
  cluster.up();
  const auto curl = [&](const std::string& arguments) {
    return cluster.succeed("curl -s -o /dev/null -w '%{http_code}' " + arguments);
  };
  const std::string token = "-H \"Authorization: Bearer $(cat .config/nadcast/token)\" ";
  const std::string film = cluster.url("/api/titles/film");
  CHECK(cluster.succeed("stat -c %a .config/nadcast/token") == "600\n");
  CHECK(curl("-L -T film.mp4 " + film) == "401");

  const std::string granted =
      cluster.succeed("curl -s -X PUT -w '%{redirect_url}' " + token + film);
  const std::string node = granted.substr(0, granted.find("/put/"));
  CHECK(curl("-T film.mp4 " + node + "/put/film") == "401");
  CHECK(curl("-T film.mp4 " + quote(node + "/put/other" + granted.substr(granted.find('?')))) ==
        "401");
  CHECK(curl("-L -T film.mp4 " + token + film) == "201");

  CHECK(curl("-X DELETE " + film) == "401");
  CHECK(contains(cluster.refusal("NADCAST_TOKEN=wrong nadcast rm film"), "token"));
  CHECK(curl("-L " + cluster.url("/watch/film.m3u8")) == "200");
  CHECK(curl("-X DELETE " + token + film) == "200");
}

}  // namespace
}  // namespace nadcast::test
