// get --direct and play, on real processes.
#include "tests/live/cluster.hpp"

namespace nadcast::test {
namespace {

TEST_CASE("titles and files come straight from the disks, with two dead and no network node") {
  Cluster cluster;
  cluster.make_video("film.mp4");
  cluster.up();
  cluster.succeed("head -c 5M /dev/urandom >data.bin && nadcast put --file data.bin");
  cluster.succeed("nadcast put film.mp4 && nadcast get film -o usual.mp4");
  const Background play(cluster, "nadcast play film >url");
  await([&] { return cluster.shell("test -s url").status == 0; });
  const std::string url = cluster.succeed("tr -d '\\n' <url");
  CHECK(url.starts_with("http://127.0.0.1:"));

  cluster.succeed("nadcast fault kill net1 net2 nad1 nad2");
  CHECK(cluster.frames(url) == cluster.frames("film.mp4"));
  cluster.succeed("nadcast get film --direct -o direct.mp4 && cmp direct.mp4 usual.mp4");
  cluster.succeed("nadcast get data.bin --direct -o - | cmp - data.bin");
  CHECK(contains(cluster.succeed("curl -s " + cluster.url("/metrics")), "nadcast_direct_clients"));
  CHECK(contains(cluster.refusal("nadcast play data.bin"), "is a file"));
  CHECK(contains(cluster.refusal("nadcast play none"), "none"));
}

TEST_CASE("play goes on after its cluster has restarted on other ports") {
  Cluster cluster;
  cluster.make_video("film.mp4", 4);
  cluster.up();
  cluster.succeed("nadcast put film.mp4");
  const Background play(cluster, "nadcast play film >url");
  await([&] { return cluster.shell("test -s url").status == 0; });
  const std::string gateway = cluster.url("");
  cluster.down();
  cluster.succeed("nadcast up --detach --data data --port " +
                  gateway.substr(gateway.rfind(':') + 1));
  await([&] { return cluster.shell("curl -fsL -m 2 $(cat url)").status == 0; });
  CHECK(cluster.frames(cluster.succeed("tr -d '\\n' <url")) == cluster.frames("film.mp4"));
}

TEST_CASE("a disk that joins lets direct clients in") {
  Cluster cluster;
  cluster.up();
  const Background joiner(cluster,
                          "nadcast node nad7 --join $NADCAST_GATEWAY --role nad --data seventh");
  cluster.await_status(R"([.disks[] | select(.state == "up")] | length == 9)");
  cluster.succeed("head -c 1M /dev/urandom >data.bin");
  cluster.succeed("nadcast put --file data.bin --disks nad7 --data-shards 1 --parity-shards 0");
  cluster.succeed("nadcast get data.bin --direct -o - | cmp - data.bin");
}

TEST_CASE("a node lets in only those who have a capability, and has none of the secret in it") {
  Cluster cluster;
  cluster.up();
  cluster.succeed("echo words >notes.txt && nadcast put --file notes.txt");
  cluster.succeed("curl -fsS -o invitation " + cluster.url("/api/direct/notes.txt"));
  CHECK(cluster.shell("grep -Ff .config/nadcast/token invitation").status == 1);
  const auto status_with = [&](const std::string& capability) {
    return cluster
        .shell(fmt::format(
            "curl -si -m 1 -H 'Connection: Upgrade' -H 'Upgrade: websocket' -H "
            "'Sec-WebSocket-Version: 13' -H 'Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==' -H "
            "\"Authorization: Bearer {}\" \"$(jq -r '.file_managers[0].url' invitation)/direct\" | "
            "head -c 12",
            capability))
        .out;
  };
  await([&] { return status_with("$(jq -r .capability invitation)") == "HTTP/1.1 101"; });
  for (const char* wrong : {"", "$(jq -r .capability invitation)0", "$(cat .config/nadcast/token)"})
    await([&] { return status_with(wrong) == "HTTP/1.1 401"; });
}

TEST_CASE("a cluster without direct clients says so") {
  Cluster cluster;
  cluster.up("--set direct=false");
  cluster.succeed("echo words >notes.txt && nadcast put --file notes.txt");
  CHECK(
      contains(cluster.refusal("nadcast get notes.txt --direct -o back"), R"("direct" is false)"));
}

}  // namespace
}  // namespace nadcast::test
