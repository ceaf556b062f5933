// HTTPS at gateways and network nodes, and in the commands.
#include "tests/live/cluster.hpp"

namespace nadcast::test {
namespace {

constexpr const char* kWithTls = "--set tls_cert=site.pem --set tls_key=site.key";

TEST_CASE("every command works over HTTPS, and nothing but health checks in the clear") {
  Cluster cluster;
  cluster.make_video("film.mp4", 6);
  cluster.make_certificate("site");
  cluster.up(kWithTls);
  REQUIRE(cluster.url("").starts_with("https://"));
  cluster.succeed("nadcast put film.mp4 && nadcast get film -o back.mp4");
  cluster.succeed("nadcast get film --direct -o - | cmp - back.mp4");
  cluster.succeed("ffmpeg -v error -i film.mp4 -c copy -f mpegts - | nadcast record piped -");
  CHECK(cluster.frames(cluster.url("/watch/film.m3u8")) == cluster.frames("film.mp4"));
  CHECK(contains(cluster.succeed("curl -fsL " + cluster.url("/watch/film.mpd")),
                 "<BaseURL>https://"));
  CHECK(cluster.succeed("nadcast load film --viewers 3 --duration 2 --json | jq .served") == "3\n");
  cluster.succeed("nadcast trace --for 0.2 -o trace.json && nadcast events && nadcast rm piped");
  cluster.succeed("nadcast fault kill nad1 && nadcast fault heal");

  const std::string plain = "http" + cluster.url("").substr(std::string_view("https").size());
  CHECK(contains(cluster.refusal("nadcast ls --gateway " + plain), "this port speaks HTTPS"));
  cluster.succeed("nadcast status --node net1 --gateway " + plain);
}

TEST_CASE("a command refuses a server that it cannot trust, or that has another's certificate") {
  Cluster cluster;
  cluster.make_certificate("site", "DNS:localhost");
  cluster.up(kWithTls);
  for (const char* command : {"nadcast ls", "nadcast load film"})
    CHECK(contains(cluster.refusal(command), "is not trusted"));

  cluster.use_gateway("https://localhost" + cluster.url("").substr(cluster.url("").rfind(':')));
  cluster.succeed(
      "echo words >notes && nadcast put --file notes && nadcast get notes -o - | cmp - notes");
  CHECK(contains(cluster.refusal("NADCAST_CA= nadcast ls"), "NADCAST_CA can name"));
  CHECK(contains(cluster.refusal("NADCAST_CA=absent nadcast ls"), "cannot read certificates"));
}

TEST_CASE("a renewed certificate is taken up without a restart, and half of one is not") {
  Cluster cluster;
  for (const char* name : {"site", "renewed"}) cluster.make_certificate(name);
  cluster.up(kWithTls);
  const auto shows = [&](const std::string& name) {
    return contains(cluster.succeed("curl -fsv " + cluster.url("/healthz") + " 2>&1"),
                    "subject: CN=" + name);
  };
  CHECK(shows("site"));
  cluster.succeed("mv renewed.pem site.pem");
  CHECK(shows("site"));
  CHECK(contains(read_file(cluster.dir / "data/logs/gateway.log"), "is not the key of"));
  cluster.succeed("mv renewed.key site.key");
  CHECK(shows("renewed"));
}

TEST_CASE("a bad or mismatched key is refused at the start") {
  const Cluster user;
  for (const char* name : {"site", "other"}) user.make_certificate(name);
  user.succeed("openssl pkey -in site.key -aes128 -passout pass:words -out locked.key");
  const auto refusal_of = [&](const std::string& cert, const std::string& key, int status = 1) {
    return user.refusal(
        fmt::format("nadcast up --data data --port 0 --set tls_cert={} --set tls_key={}", cert,
                    key),
        status);
  };
  CHECK(contains(refusal_of("site.pem", "other.key"), "other.key is not the key of"));
  CHECK(contains(refusal_of("site.pem", "locked.key"), "without a passphrase"));
  CHECK(contains(refusal_of("site.key", "site.key"), "does not hold a usable certificate"));
  CHECK(contains(refusal_of("absent.pem", "site.key"), "No such file"));
  CHECK(contains(refusal_of("site.pem", "", 2), "go together"));
  CHECK_FALSE(std::filesystem::exists(user.dir / "data"));
}

}  // namespace
}  // namespace nadcast::test
