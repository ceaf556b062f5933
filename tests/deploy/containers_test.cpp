// The image, which is made from the .deb, and two clusters in containers.
#include <unistd.h>

#include "actors/live/posix.hpp"
#include "tests/live/cluster.hpp"

namespace nadcast::test {
namespace {

constexpr const char* kImage = "nadcast-test";

bool has_image() {
  if (run("docker info").status != 0) {
    MESSAGE("there is no Docker engine");
    return false;
  }
  static const Outcome made =
      run(fmt::format("{}/dev image {}", quote(NADCAST_SOURCE_DIR), kImage));
  REQUIRE_MESSAGE(made.status == 0, made.err);
  return true;
}

// The first of as many in a row as the project has nodes.
uint16_t free_ports() {
  constexpr uint16_t kNodes = 16;
  for (uint16_t first = 17'700;; first += kNodes) {
    REQUIRE(first < 18'000);
    uint16_t port = first;
    while (port < first + kNodes && listen_on({"127.0.0.1", port})) ++port;
    if (port == first + kNodes) return first;
  }
}

// A compose project of its own, which is gone at the end of the scope.
class Project {
 public:
  explicit Project(Cluster& user) : user_(user) {
    const uint16_t port = free_ports();
    user.succeed(
        fmt::format("nadcast compose --config {}/deploy/two-clusters.json --set direct=true "
                    "--image {} --port {} -o "
                    "docker-compose.yml",
                    quote(NADCAST_SOURCE_DIR), kImage, port));
    user.use_gateway(fmt::format("http://127.0.0.1:{}", port));
  }
  ~Project() { user_.shell(compose("down --volumes --timeout 1")); }
  Project(const Project&) = delete;
  Project& operator=(const Project&) = delete;

  std::string compose(const std::string& words) const {
    const bool has_plugin = user_.shell("docker compose version").status == 0;
    return fmt::format("docker{}compose --project-name {} {}", has_plugin ? ' ' : '-', name_,
                       words);
  }

  void up() const {
    user_.succeed(compose("up --detach"));
    user_.await_status(R"(.health == "ok")");
  }

  void fault(const std::string& words) const {
    user_.succeed(fmt::format("nadcast fault {} --compose {}", words, name_));
  }

  std::string inspect(const std::string& node, const std::string& format) const {
    return user_.succeed(
        fmt::format("docker inspect -f {} $(docker ps -aq -f label=com.docker.compose.project={} "
                    "-f label=nadcast.node={})",
                    quote(format), name_, node));
  }

 private:
  Cluster& user_;
  std::string name_ = fmt::format("nadcast-test-{}", ::getpid());
};

TEST_CASE("a video that is put from outside outlasts a kill, a disconnection, and down and up") {
  if (!has_image()) return;
  Cluster user;
  user.make_video("film.mp4");
  const std::vector<std::string> source = user.frames("film.mp4");
  const Project project(user);
  project.up();
  CHECK(user.status("[.clusters[].coordination]") == R"(["ring","ring"])");
  CHECK(user.succeed(project.compose("exec -T nad1 id -u")) != "0\n");
  user.succeed(project.compose("exec -T gateway cat /etc/nadcast/token/token >token"));
  CHECK(contains(user.refusal("NADCAST_TOKEN=wrong nadcast put film.mp4"), "token"));
  user.succeed("NADCAST_TOKEN_FILE=token nadcast put film.mp4");
  user.succeed("NADCAST_TOKEN_FILE=token nadcast put film.mp4 --name on-arrays");

  const std::string frames_at_pace =
      "ffmpeg -v error -xerror -re -i {} -map 0:v -fps_mode passthrough -flush_packets 1 -f "
      "framemd5 played.txt";
  const Background player(
      user,
      fmt::format(fmt::runtime(frames_at_pace), user.url("/watch/film.m3u8")) + "; echo $? >ended");
  await([&] { return user.shell("grep -qv '^#' played.txt").status == 0; });
  project.fault("kill nad1");
  project.fault("partition nad2");
  CHECK(user.shell("test -e ended").status == 1);
  CHECK(project.inspect("nad1", "{{.State.Running}}") == "false\n");
  CHECK(project.inspect("nad2", "{{len .NetworkSettings.Networks}}") == "0\n");
  await([&] { return user.shell("test -s ended").status == 0; });
  CHECK(read_file(user.dir / "ended") == "0\n");
  std::string expected;
  for (const std::string& checksum : source) expected += checksum + '\n';
  CHECK(user.succeed("grep -v '^#' played.txt | sed 's/.* //'") == expected);
  CHECK(user.status(R"([.disks[] | select(.state == "down") | .name])") == R"(["nad1","nad2"])");
  CHECK(user.status("[.disks[].degraded_reads] | add > 0") == "true");
  user.succeed("nadcast get film --direct -o direct.mp4");
  CHECK(user.frames("direct.mp4") == source);
  const Background play(user, "nadcast play on-arrays >url");
  await([&] { return user.shell("test -s url").status == 0; });
  CHECK(user.frames(user.succeed("tr -d '\\n' <url")) == source);

  project.fault("freeze storage2");
  CHECK(project.inspect("storage2", "{{.State.Paused}}") == "true\n");
  CHECK(user.frames(user.url("/watch/on-arrays.m3u8")) == source);
  CHECK(contains(user.shell("NADCAST_TOKEN_FILE=token nadcast fault heal nad1").err,
                 "no answer from nad1; to heal a container"));
  project.fault("heal");
  user.await_status(R"(.health == "ok")");
  await([&] { return project.inspect("nad2", "{{.State.Health.Status}}") == "healthy\n"; });

  user.succeed(project.compose("down"));
  project.up();
  CHECK(user.frames(user.url("/watch/film.m3u8")) == source);
  user.succeed(
      "export NADCAST_TOKEN_FILE=token; nadcast mv film renamed && nadcast export -o backup && "
      "nadcast put --file token --name renamed --replace && nadcast import backup --replace");
  CHECK(user.frames(user.url("/watch/renamed.m3u8")) == source);
  user.succeed("NADCAST_TOKEN_FILE=token nadcast rm renamed");
}

TEST_CASE("lab run strikes containers, and leaves none") {
  if (!has_image()) return;
  const Cluster user;
  write_file(user.dir / "small.json", R"({
    "cluster": {"disks": 3, "network_nodes": 1, "data_shards": 2, "parity_shards": 1},
    "titles": {"count": 2, "duration_s": 10, "bit_rate": 400000},
    "workload": {"kind": "poisson", "rate_per_s": 2},
    "faults": [{"at_s": 1, "kind": "partition", "target": "nad2", "for_s": 8}],
    "links": [{"between": ["filemanager", "nad1"], "delay_ms": 15}],
    "expect": {"overhead.admission_latency_ms.median": {"min": 30}},
    "duration_s": 10})");
  user.succeed(fmt::format(
      "nadcast lab run small.json --compose --image {} --json --out out >seen.json 2>said",
      kImage));
  CHECK(user.succeed("jq .compose seen.json") == "true\n");
  CHECK(contains(user.succeed("nadcast lab explain out --kind admission"),
                 "nad3 sends verdict to filemanager"));
  CHECK(contains(read_file(user.dir / "out/logs/filemanager.log"), "nad2 is down"));
  CHECK(user.succeed(
            "jq -c '[.played_bytes > 0, .wrong_bytes, .faults[0].detect_s != null]' seen.json") ==
        "[true,0,true]\n");
  CHECK(user.succeed("docker ps -aq -f name=$(grep -o 'nadcast-lab-[0-9a-f]*' said | head -n 1)")
            .empty());
}

}  // namespace
}  // namespace nadcast::test
