// What players, other sites' pages and Prometheus expect of HTTP.
#include <doctest/doctest.h>

#include "tests/live/cluster.hpp"

namespace nadcast::test {
namespace {

TEST_CASE("DASH, ranges, conditions and CORS") {
  Cluster cluster;
  cluster.up();
  cluster.make_video("film.mp4", 10);
  cluster.succeed("nadcast put film.mp4 && nadcast get film -o whole.mp4");
  const auto heads = [&](const std::string& options, const std::string& path) {
    return cluster.succeed(
        fmt::format("curl -sSL -o body -D - {} {}", options, quote(cluster.url(path))));
  };

  const std::vector<std::string> frames = cluster.frames("film.mp4");
  CHECK(cluster.frames(cluster.url("/watch/film.mpd")) == frames);
  CHECK(cluster.frames(cluster.url("/watch/film.mpd?start=4.5")) ==
        std::vector(frames.begin() + 100, frames.end()));

  const std::string whole = read_file(cluster.dir / "whole.mp4");
  const std::string head = heads("-r 900000-900099,10-19,-5", "/watch/film.mp4");
  const std::string boundary = "\r\n--" + head.substr(head.find("boundary=") + 9, 16);
  std::string parts;
  for (const auto& [begin, size] :
       {std::pair<size_t, size_t>{900'000, 100}, {10, 10}, {whole.size() - 5, 5}})
    parts +=
        fmt::format("{}\r\nContent-Type: video/mp4\r\nContent-Range: bytes {}-{}/{}\r\n\r\n{}",
                    boundary, begin, begin + size - 1, whole.size(), whole.substr(begin, size));
  CHECK(read_file(cluster.dir / "body") == parts + boundary + "--\r\n");

  for (const char* path : {"/watch/film.mp4", "/watch/film.jpg", "/"}) {
    CHECK(contains(heads("-I --etag-save tag", path), "200 OK"));
    CHECK(contains(heads("--etag-compare tag", path), "304 Not Modified"));
    CHECK(contains(heads(R"(-H 'If-Match: "other"')", path), "412 Precondition Failed"));
  }

  // On each response: redirects, errors, and refusals that no role sees.
  for (const std::string& all :
       {heads("", "/watch/film.m3u8"), heads("", "/watch/none.m3u8"),
        heads("-r 99999999-", "/watch/film.mp4"), heads("-X PUT", "/api/titles/a"),
        heads("-H \"Long: $(seq -s, 5000)\"", "/"), heads("-X OPTIONS", "/watch/film.mp4")}) {
    for (size_t at = 0; at < all.size(); at = all.find("\r\n\r\n", at) + 4)
      CHECK(contains(all.substr(at, all.find("\r\n\r\n", at) - at),
                     "Access-Control-Allow-Origin: *"));
  }
  CHECK(contains(heads("-X OPTIONS", "/api/titles/a"),
                 "Access-Control-Allow-Headers: Authorization"));
}

TEST_CASE("GStreamer gets a plain MP4, and DASH subtitles follow the start") {
  Cluster cluster;
  cluster.up();
  cluster.make_video("film.mp4", 10);
  write_file(cluster.dir / "film.srt", "1\n00:00:07,000 --> 00:00:08,000\nseven\n");
  cluster.succeed(
      "nadcast put film.mp4 && curl -fsSL -A 'GStreamer souphttpsrc' -o plain.mp4 "
      "$NADCAST_GATEWAY/watch/film.mp4");
  CHECK_FALSE(contains(read_file(cluster.dir / "plain.mp4"), "mvex"));
  CHECK(cluster.frames("plain.mp4") == cluster.frames("film.mp4"));

  CHECK(contains(
      cluster.succeed("curl -fsS $(curl -fsSL \"$NADCAST_GATEWAY/watch/film.mpd?start=4.5\" | "
                      "sed -n 's|.*<BaseURL>\\(.*\\)</BaseURL>|\\1|p' | tr -d '\\n')"),
      "00:00:03.000 --> 00:00:04.000\nseven"));
}

TEST_CASE("/metrics covers every node, and answers without a file manager") {
  Cluster cluster;
  cluster.up();
  cluster.make_video("film.mp4", 4);
  cluster.succeed("nadcast put film.mp4");
  cluster.frames(cluster.url("/watch/film.m3u8"));
  const auto lines = [&](const std::string& pattern) {
    return std::stoi(
        cluster.shell("curl -fsS $NADCAST_GATEWAY/metrics | grep -cE " + quote(pattern)).out);
  };
  CHECK(lines("^nadcast_node_up.* 1$") == 12);
  CHECK(lines("^nadcast_node_cpu_seconds_total") == 12);
  CHECK(lines("^nadcast_disk_used_bytes") == 8);
  CHECK(lines(R"(^nadcast_admission_duration_seconds_bucket.*"\+Inf"\} [1-9])") == 1);
  const std::string well_formed =
      R"(^(# (HELP|TYPE) nadcast_\w+ .+|nadcast_\w+\{(\w+="[^"]*",?)+\} [0-9.e+-]+)$)";
  cluster.succeed("curl -fsS $NADCAST_GATEWAY/metrics -o metrics");
  CHECK(cluster.shell("grep -vE " + quote(well_formed) + " metrics").out == "");

  cluster.succeed("nadcast fault kill nad3");
  await([&] { return lines(R"(^nadcast_(node|disk)_up.*node="nad3".* 0$)") == 2; });
  cluster.succeed("nadcast fault kill filemanager filemanager2");
  CHECK(lines(R"(^nadcast_cluster_health.*"unavailable"\} 1$)") == 1);
  CHECK(lines("^nadcast_node_up") == 12);
}

}  // namespace
}  // namespace nadcast::test
