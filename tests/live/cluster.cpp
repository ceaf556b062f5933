#include "tests/live/cluster.hpp"

#include <algorithm>
#include <csignal>
#include <sstream>
#include <thread>

#include "actors/live/posix.hpp"

namespace nadcast::test {

using namespace std::chrono_literals;

Cluster::~Cluster() {
  shell("nadcast down --data data");
  const std::string reports = take_sanitizer_reports();
  CHECK_MESSAGE(reports.empty(), reports);
}

std::string Cluster::take_sanitizer_reports() const {
  std::string reports;
  for (const auto& file : std::filesystem::directory_iterator(reports_.path())) {
    reports += read_file(file);
    std::filesystem::remove(file);
  }
  return reports;
}

void Cluster::up(const std::string& options, const std::string& prelude) {
  std::istringstream words(
      succeed(prelude + "\nnadcast up --detach --data data --port 0 " + options));
  while (words >> gateway_ && !gateway_.starts_with("http")) continue;
}

Outcome Cluster::shell(const std::string& command) const {
  return run(fmt::format(
      "cd {} && unset NADCAST_TOKEN NADCAST_SECRET XDG_CONFIG_HOME XDG_DATA_HOME http_proxy && "
      "export {{ASAN,TSAN,UBSAN}}_OPTIONS+=:log_path={} && "
      "if [ -f ca.pem ]; then export {{NADCAST_CA,CURL_CA_BUNDLE}}=$PWD/ca.pem; fi && "
      "export HOME=$PWD PATH={}:$PATH:/usr/sbin:" NADCAST_SOURCE_DIR
      "/build/nginx/usr/sbin NADCAST_GATEWAY={} && {{ {}\n}}",
      quote(dir.path().string()), quote(reports_ / "report"), quote(NADCAST_BIN_DIR),
      quote(gateway_), command));
}

std::string Cluster::succeed(const std::string& command) const {
  const Outcome outcome = shell(command);
  REQUIRE_MESSAGE(outcome.status == 0, command, "\n", outcome.err);
  return outcome.out;
}

std::string Cluster::refusal(const std::string& command, int status) const {
  const Outcome outcome = shell(command);
  INFO(command, "\n", outcome.err);
  CHECK(outcome.status == status);
  CHECK(outcome.out.empty());
  // On a slow machine, progress comes first.
  std::string said = outcome.err;
  while (said.starts_with('[') && contains(said, "\n")) said.erase(0, said.find('\n') + 1);
  CHECK(std::ranges::count(said, '\n') == 1);
  return said;
}

std::string Cluster::status(const std::string& filter) const {
  const std::string lines = succeed("nadcast status --json | jq -rc " + quote(filter));
  return lines.substr(0, lines.size() - 1);
}

void Cluster::await_status(const std::string& filter) const {
  INFO(filter);
  await([&] { return shell("nadcast status --json | jq -e " + quote(filter)).status == 0; });
}

int Cluster::pid_of(const std::string& node) const {
  const int pid =
      std::stoi(status(fmt::format(R"(.nodes[] | select(.name == "{}") | .pid)", node)));
  REQUIRE(pid > 1);
  return pid;
}

void Cluster::make_video(const std::string& file, int seconds) const {
  succeed(
      fmt::format("ffmpeg -v error -f lavfi -i testsrc2=s=320x180:r=25:d={0} -f lavfi -i "
                  "sine=d={0} -c:v libx264 "
                  "-preset ultrafast -bf 2 -g 50 -b:v 1M -pix_fmt yuv420p -c:a aac {1}",
                  seconds, quote(file)));
}

void Cluster::make_certificate(const std::string& name, const std::string& hosts) const {
  const std::string request =
      "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
  succeed(fmt::format(
      "{{ [ -f ca.pem ] || {0} -subj /CN=authority -keyout ca.key -out ca.pem; }} && {0} -subj "
      "/CN={1} "
      "-CA ca.pem -CAkey ca.key -addext subjectAltName={2} -keyout {1}.key -out {1}.pem",
      request, name, hosts));
}

std::vector<std::string> Cluster::frames(const std::string& input) const {
  std::istringstream lines(succeed("ffmpeg -v error -xerror -i " + quote(input) +
                                   " -map 0:v -fps_mode passthrough -f framemd5 -"));
  std::vector<std::string> checksums;
  for (std::string line; std::getline(lines, line);) {
    if (!line.starts_with('#')) checksums.push_back(line.substr(line.rfind(' ') + 1));
  }
  REQUIRE_FALSE(checksums.empty());
  return checksums;
}

std::string Cluster::first_frames_of_segments(const std::string& title) const {
  return succeed(fmt::format(
      "master=$(curl -fsL -o /dev/null -w '%{{url_effective}}' {}) && folder=${{master%/*}} && "
      "for uri in $(curl -fs $folder/0.m3u8 | grep -v '^#'); do "
      "curl -fs $folder/0/init.mp4 $folder/$uri >segment.mp4 && ffprobe -v fatal -show_entries "
      "packet=flags -read_intervals %+#1 -of csv=p=0 segment.mp4 | head -c1; done",
      quote(url("/watch/" + title + ".m3u8"))));
}

void Cluster::await_title(const std::string& name, const std::string& filter) const {
  INFO(filter);
  await([&] {
    return shell(fmt::format("nadcast ls --json | jq -e --arg name {} {}", quote(name),
                             quote("any(.name == $name and (" + filter + "))")))
               .status == 0;
  });
}

uint16_t free_port() {
  return port_of(or_throw(listen_on({"127.0.0.1", 0})));
}

void await(const std::function<bool()>& condition) {
  const auto limit = std::chrono::steady_clock::now() + 60s;
  while (!condition()) {
    REQUIRE(std::chrono::steady_clock::now() < limit);
    std::this_thread::sleep_for(20ms);
  }
}

Background::Background(const Cluster& cluster, const std::string& command)
    : group_(std::stoi(
          cluster.succeed(fmt::format("set -m; ({}) >>background.log 2>&1 & echo $!", command)))) {}

Background::~Background() {
  ::kill(-group_, SIGKILL);
}

}  // namespace nadcast::test
