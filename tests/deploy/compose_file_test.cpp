#include "tests/live/cluster.hpp"

namespace nadcast::test {
namespace {

TEST_CASE("the shipped compose file is what nadcast compose writes") {
  const Cluster user;
  CHECK(user.succeed("nadcast compose --config " NADCAST_SOURCE_DIR "/deploy/compose.json") ==
        read_file(NADCAST_SOURCE_DIR "/deploy/docker-compose.yml"));
}

TEST_CASE("only gateways and network nodes have ports, on loopback, and the token") {
  const Cluster user;
  user.succeed("nadcast compose --image mine --port 9000 -o compose.yml");
  CHECK(user.succeed("grep -o 'ports: .*' compose.yml") ==
        "ports: [\"${NADCAST_LISTEN:-127.0.0.1}:9000:9000\"]\n"
        "ports: [\"${NADCAST_LISTEN:-127.0.0.1}:9001:9001\"]\n"
        "ports: [\"${NADCAST_LISTEN:-127.0.0.1}:9002:9002\"]\n");
  CHECK(user.succeed("grep -c '\"token:/etc' compose.yml") == "3\n");
  user.succeed("nadcast compose --image mine --set direct=true -o direct.yml");
  CHECK(user.succeed("grep -c ports: direct.yml") ==
        user.succeed("grep -c nadcast.node direct.yml"));
  CHECK(user.succeed("grep -c '\"token:/etc' direct.yml") == "3\n");
  CHECK(user.shell("grep build: compose.yml").status == 1);
}

TEST_CASE("the first gateway publishes the ports for encoders, also behind a proxy") {
  CHECK(contains(
      Cluster().succeed("nadcast compose --proxy --set rtmp_port=1935 --set srt_port=9710"),
      R"(ports: ["${NADCAST_LISTEN:-127.0.0.1}:1935:1935", "${NADCAST_LISTEN:-127.0.0.1}:9710:9710/udp"])"));
}

TEST_CASE("with a proxy, only that has a port and the certificate") {
  const Cluster user;
  const std::string compose =
      "nadcast compose --image mine --port 443 --set tls_cert=/c/site.pem --set "
      "tls_key=/k/site.key";
  CHECK(user.succeed(compose + " | grep -c /k:/etc/nadcast/key:ro") == "3\n");
  user.succeed(compose + " --proxy -o compose.yml");
  CHECK(user.succeed("grep -c /k:/etc/nadcast/key:ro compose.yml") == "1\n");
  CHECK(user.succeed("grep -o 'ports: .*' compose.yml") ==
        "ports: [\"${NADCAST_LISTEN:-127.0.0.1}:443:443\"]\n");
  CHECK(user.shell("grep tls_key compose.yml").status == 1);
}

TEST_CASE("a user's text stays text, and a name that cannot be a host's is refused") {
  const Cluster user;
  const auto configure = [&](const std::string& disk) {
    write_file(user.dir / "mine.json", R"({"data_shards": 1, "parity_shards": 0, "nodes": [
      {"name": "g", "role": "gateway"}, {"name": "m", "role": "filemanager"},
      {"name": "n", "role": "network"}, {"role": "nad", )" +
                                           disk + "}]}");
  };
  configure(R"("name": "d", "path": "/mnt/$HOME #1")");
  CHECK(contains(user.succeed("nadcast compose --config mine.json"),
                 R"(- "/mnt/$$HOME #1:/var/lib/nadcast/disks/d")"));
  configure(R"("name": "1")");
  CHECK(contains(user.refusal("nadcast compose --config mine.json"), "cannot name a container"));
}

}  // namespace
}  // namespace nadcast::test
