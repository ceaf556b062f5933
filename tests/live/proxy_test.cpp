// What passes through the proxy, and what its cache and the limits do.
#include "tests/live/browser.hpp"
#include "tests/live/proxied.hpp"

namespace nadcast::test {
namespace {

TEST_CASE(
    "one port serves puts, players, recordings and the console, also of a node that has joined") {
  std::string options;
  SUBCASE("in front of plain HTTP") {}
  SUBCASE("in front of HTTPS") {
    options = "--set tls_cert=site.pem --set tls_key=site.key";
  }
  Proxied cluster(options);
  cluster.make_video("a film.mp4", 8);
  const std::vector<std::string> source = cluster.frames("a film.mp4");
  const Background joiner(
      cluster, "nadcast node net3 --role network --data third --join " + cluster.gateway);
  cluster.await_status(R"(any(.nodes[]; .name == "net3" and .state == "up"))");
  cluster.succeed("nadcast retire net1 net2 --wait");

  cluster.succeed("nadcast put 'a film.mp4' && nadcast get 'a film' -o back.mp4");
  CHECK(cluster.destination("/watch/a%20film.m3u8").starts_with(cluster.url("/node/net3/")));
  for (const char* extension : {"m3u8", "mp4"})
    CHECK(cluster.frames(cluster.url("/watch/a%20film.") + extension) == source);
  CHECK(cluster.frames(cluster.url("/watch/a%20film.m3u8?start=4")) ==
        std::vector(source.begin() + 100, source.end()));
  CHECK(contains(cluster.succeed("curl -fsL " + cluster.url("/watch/a%20film.mpd")),
                 "<BaseURL>" + cluster.url("/node/net3/play/")));
  CHECK(contains(cluster.succeed("curl -s " + cluster.url("/node/gateway/api/status")), "403"));
  cluster.succeed("nadcast load 'a film' --viewers 3 --duration 2");

  const Background recorder(cluster,
                            "ffmpeg -v error -re -stream_loop -1 -i 'a film.mp4' -c copy -f mpegts "
                            "- | nadcast record live -");
  await([&] {
    return cluster.shell("nadcast ls --json | jq -e 'any(.live and .duration_s > 1)'").status == 0;
  });
  cluster.succeed("ffmpeg -v error -xerror -i " + cluster.url("/watch/live.m3u8") +
                  " -t 2 -f null -");

  if (!options.empty()) return;
  const Browser browser(cluster);
  browser.open(cluster.url("/"));
  browser.await_true("document.body.innerText.includes('a film')");
  browser.await_true("[...document.images].some((image) => image.naturalWidth > 0)");
}

TEST_CASE(
    "a hundred shared viewers cost the cluster one viewer's bytes, and see a title replaced") {
  Proxied cluster("--set network_cache_mb=0 --set signed_links=true");
  cluster.make_video("film.mp4", 8);
  cluster.succeed("nadcast put film.mp4");
  CHECK(contains(cluster.succeed("curl -s " + cluster.url("/watch/film.m3u8?shared=true")),
                 "needs a signed link"));
  const auto link = [&] {
    const std::string printed = cluster.succeed("nadcast link film");
    return printed.substr(0, printed.find('\n')) + "&shared=true";
  };
  const std::string master = cluster.destination(link().substr(cluster.url("").size()));
  const std::string folder = master.substr(0, master.rfind('/'));
  cluster.succeed(fmt::format(
      "curl -fsS --parallel -o /dev/null '{}/[0-1]/[0-3].m4s#[1-100]' >/dev/null", folder));
  // A unit that two segments share is read for each, and so are those of the sound.
  const uintmax_t title_bytes = std::filesystem::file_size(cluster.dir / "film.mp4");
  cluster.await_status(fmt::format("[.disks[].device_bytes_read] | add >= {}", title_bytes));
  CHECK(std::stoull(cluster.status("[.disks[].device_bytes_read] | add")) < 2 * title_bytes);
  CHECK(cluster.frames(link()) == cluster.frames("film.mp4"));
  CHECK(cluster.status(".streams") == "[]");

  cluster.make_video("other.mp4", 4);
  cluster.succeed("nadcast rm film && nadcast put other.mp4 --name film");
  CHECK(cluster.frames(link()) == cluster.frames("other.mp4"));
}

TEST_CASE("a client behind a trusted proxy gets its share of viewers, and others theirs") {
  Cluster cluster;
  cluster.make_video("film.mp4", 4);
  cluster.up("--set client_viewers=2 --set trusted_proxies=127.0.0.0/8");
  cluster.succeed("nadcast put film.mp4 && nadcast retire net2 --wait");
  const auto status_for = [&](const std::string& client) {
    return cluster.succeed(
        fmt::format("curl -sL -o /dev/null -w '%{{http_code}}' -H 'X-Forwarded-For: {}' {}", client,
                    cluster.url("/watch/film.m3u8")));
  };
  for (int i = 0; i < 2; ++i) CHECK(status_for("192.0.2.1") == "200");
  CHECK(status_for("192.0.2.9, 192.0.2.1") == "429");
  CHECK(status_for("192.0.2.2") == "200");
  for (int i = 0; i < 3; ++i) CHECK(status_for("127.0.0.1") == "200");
}

}  // namespace
}  // namespace nadcast::test
