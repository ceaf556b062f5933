// The secret and the limits, on whole clusters.
#include <list>

#include "tests/live/cluster.hpp"
#include "tests/live/sockets.hpp"

namespace nadcast::test {
namespace {

std::string environment_of(int process) {
  return read_file(fmt::format("/proc/{}/environ", process));
}

// Where a route at the gateway redirects to: the port, and a request for it.
std::pair<uint16_t, std::string> follow(const Cluster& cluster, const std::string& url) {
  const std::string location =
      cluster.succeed("curl -sfL -I -o /dev/null -w '%{url_effective}' " + quote(url));
  return {port_in(location), location.substr(location.find("/play/"))};
}

TEST_CASE("a cluster off loopback stores and plays") {
  const Cluster cluster;
  write_file(cluster.dir / "c.json", R"({"data_shards": 1, "parity_shards": 1, "nodes": [
      {"name": "g", "role": "gateway", "control": "192.0.2.1:7710"},
      {"name": "n", "role": "network", "control": "192.0.2.1:7711"},
      {"name": "a", "role": "nad", "control": "localhost:7712"},
      {"name": "b", "role": "nad", "control": "127.0.0.1:7713"},
      {"name": "f", "role": "filemanager", "control": "0.0.0.0:7714"}]})");
  // The listener's greeting names its mechanism, once it has had the start of ours.
  write_file(cluster.dir / "script", R"sh(set -eu
ip link set lo up
ip address add 192.0.2.1/32 dev lo
nadcast up --detach --data data --config c.json --set trusted_network=$1 >/dev/null
trap 'nadcast down --data data' EXIT
export NADCAST_GATEWAY=http://127.0.0.1:7700
nadcast put film.mp4 >/dev/null
ffmpeg -v error -i $NADCAST_GATEWAY/watch/film.m3u8 -c copy played.mp4
exec 3<>/dev/tcp/192.0.2.1/7711
printf '\xff\0\0\0\0\0\0\0\0\x7f\3' >&3
head -c 17 <&3 | tail -c 5
)sh");
  cluster.make_video("film.mp4", 6);
  // The namespace has a loopback interface and no other.
  const std::string script = "unshare --user --map-root-user --net bash script ";
  SUBCASE("encrypted") {
    CHECK(cluster.succeed(script + "false") == "CURVE");
  }
  SUBCASE("trusted") {
    CHECK(cluster.succeed(script + "true") == "PLAIN");
  }
  CHECK(cluster.frames("played.mp4") == cluster.frames("film.mp4"));
}

TEST_CASE("disks do not get the token, and what parses an upload does not get the secret either") {
  Cluster cluster;
  cluster.up();
  const std::string token = cluster.succeed("tr -d '\\n' < .config/nadcast/token");
  CHECK(contains(environment_of(cluster.pid_of("net1")), token));
  CHECK(contains(environment_of(cluster.pid_of("nad1")), "NADCAST_SECRET="));
  CHECK_FALSE(contains(environment_of(cluster.pid_of("nad1")), token));

  const Background put(cluster, "tail -f /dev/null | nadcast put - --name endless");
  const std::string find_child = fmt::format("pgrep -x nadcast-ingest -P {},{}",
                                             cluster.pid_of("net1"), cluster.pid_of("net2"));
  std::string inherited;
  await([&] {
    const Outcome child = cluster.shell(find_child);
    if (child.status == 0) inherited = environment_of(std::stoi(child.out));
    return contains(inherited, "HOME=");
  });
  CHECK_FALSE(contains(inherited, "NADCAST_SECRET"));
  CHECK_FALSE(contains(inherited, "NADCAST_TOKEN"));
}

TEST_CASE("an upload past max_upload_mb is refused") {
  Cluster cluster;
  cluster.make_video("film.mp4");
  cluster.up("--set max_upload_mb=1");
  CHECK(contains(cluster.refusal("nadcast put film.mp4"), "max_upload_mb"));
  CHECK(
      contains(cluster.refusal("nadcast put - --name unsized < <(cat film.mp4)"), "max_upload_mb"));
  CHECK(cluster.succeed("nadcast ls --json") == "[]\n");
}

TEST_CASE("a node refuses connections at max_connections, or before it runs out of descriptors") {
  Cluster cluster;
  SUBCASE("max_connections") {
    cluster.up("--set max_connections=20");
  }
  SUBCASE("descriptors") {
    cluster.up("", "ulimit -n 300");
    CHECK(contains(read_file(cluster.dir / "data/logs/gateway.log"), "ulimit -n"));
  }
  std::list<Client> clients;
  for (int i = 0; i < 400; ++i) clients.emplace_back(port_in(cluster.url("")));
  await([&] { return contains(clients.back().read(), "503"); });
  clients.front().send("GET /healthz HTTP/1.1\r\n\r\n");
  await([&] { return contains(clients.front().read(), "200 OK"); });
  clients.clear();
  cluster.await_status(R"(.health == "ok")");
}

TEST_CASE("viewers that stop reading are sent a bounded amount, and others play on") {
  constexpr size_t kStuck = 8;
  Cluster cluster;
  cluster.make_video("film.mp4", 4);
  cluster.succeed(
      "ffmpeg -v error -f lavfi -i nullsrc=s=320x180:r=25:d=2,geq='random(1)*255':128:128 "
      "-c:v libx264 -preset ultrafast -qp 10 noise.mp4 && "
      "ffmpeg -v error -stream_loop 39 -i noise.mp4 -c copy long.mp4");
  const uintmax_t title_bytes = std::filesystem::file_size(cluster.dir / "long.mp4");
  REQUIRE(title_bytes > 64 * kMiB);
  cluster.up("--set network_cache_mb=0 --set disk_cache_mb=0");
  cluster.succeed("nadcast put film.mp4 long.mp4");

  std::list<Client> stuck;
  for (size_t i = 0; i < kStuck; ++i) {
    auto [port, target] =
        follow(cluster, cluster.url(i % 2 == 0 ? "/watch/long.mp4" : "/watch/long.m3u8"));
    Client& client = stuck.emplace_back(port);
    for (int segment = 0; segment < 40; ++segment) {
      if (i % 2 == 1)
        target = fmt::format("{}0/{}.m4s", target.substr(0, target.find("/0/") + 3), segment);
      client.send(fmt::format("GET {} HTTP/1.1\r\n\r\n", target));
    }
  }
  cluster.await_status(".streams != []");
  CHECK(cluster.frames(cluster.url("/watch/film.m3u8")) == cluster.frames("film.mp4"));
  cluster.succeed("nadcast get long -o back.mp4");

  // Their streams are given back, and the network nodes cannot hold what they were never sent.
  cluster.await_status(".streams == []");
  const uint64_t read = std::stoull(cluster.status("[.disks[].device_bytes_read] | add"));
  CHECK(read < title_bytes + kStuck * title_bytes / 2);
  for (Client& client : stuck) CHECK(contains(client.read(), "200 OK"));
}

TEST_CASE("a name is only ever a name") {
  Cluster cluster;
  cluster.make_video("film.mp4", 2);
  cluster.up();
  const std::string put =
      "curl -sL --path-as-is -i -X PUT --data-binary @film.mp4 -H \"Authorization: Bearer $(cat "
      ".config/nadcast/token)\" ";
  for (const char* encoded :
       {"%2E", "%2E%2E", "..%2F..%2Fplanted", "%2Fplanted", "a%0D%0APlanted:%201", "a%0A%23EXTINF",
        "a%00b", "%1B%5B2J", "%C2%9B2J", "%FF"}) {
    CAPTURE(encoded);
    const std::string refused = cluster.succeed(put + cluster.url("/api/titles/") + encoded);
    CHECK(refused.starts_with("HTTP/1.1 400"));
    const std::string missing =
        cluster.succeed("curl -si " + cluster.url("/watch/") + encoded + ".m3u8");
    CHECK(missing.starts_with("HTTP/1.1 404"));
    CHECK_FALSE(contains(missing, "\nPlanted"));
    CHECK_FALSE(contains(missing, "\x1b"));
  }
  CHECK_FALSE(contains(cluster.refusal("nadcast rm " + quote("\x1b[2J")), "\x1b"));
  CHECK_FALSE(contains(cluster.refusal("nadcast rm " + quote("\xc2\x9b"
                                                             "2J")),
                       "\xc2\x9b"));

  for (const std::string name :
       {"..planted", "..\\..\\planted", "%2e%2e%2fplanted", "$(touch planted)",
        "`touch planted`; touch planted", "--planted", "<img src=planted>", "\"planted\": '",
        "{planted}%n", "planted?a=b#c"}) {
    CAPTURE(name);
    const std::string stored = cluster.succeed("nadcast put film.mp4 --name=" + quote(name));
    const std::string url =
        stored.substr(stored.rfind(' ') + 1, stored.size() - stored.rfind(' ') - 2);
    CHECK(cluster.succeed("nadcast ls --json | jq -r '.[].name'") == name + '\n');
    // Neither headers nor playlists hold it.
    CHECK_FALSE(contains(cluster.succeed("curl -sfiL " + quote(url)), "planted"));
    const std::string listed = cluster.succeed("curl -sfi " + cluster.url("/api/titles"));
    CHECK(contains(listed, "Content-Type: application/json"));
    CHECK(contains(listed, "nosniff"));
    cluster.succeed("nadcast get -o back.mp4 -- " + quote(name));
    CHECK(cluster.succeed("find . -name '*planted*'").empty());
    cluster.succeed("nadcast rm -- " + quote(name));
  }
}

}  // namespace
}  // namespace nadcast::test
