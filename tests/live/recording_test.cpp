// record, time-shift, fast scan and profile, with real video.
#include <doctest/doctest.h>
#include <fmt/format.h>

#include <algorithm>
#include <sstream>

#include "tests/live/cluster.hpp"

namespace nadcast::test {
namespace {

using Frames = std::vector<std::string>;

// With B-frames, and a key frame every 2 s.
void make_broadcast(const Cluster& cluster, const std::string& file, int seconds,
                    const std::string& options = "") {
  cluster.succeed(
      fmt::format("ffmpeg -v error -f lavfi -i testsrc2=size=320x180:rate=25 -f lavfi -i sine -t "
                  "{} -c:v libx264 -preset veryfast "
                  "-g 50 -sc_threshold 0 -c:a aac {} -f mpegts {}",
                  seconds, options, file));
}

// Leaves a checksum for each frame in NAME.frames, and what went wrong in NAME.done.
std::string watching(const std::string& name, const std::string& query) {
  return fmt::format(
      "ffmpeg -y -v error -i \"$NADCAST_GATEWAY/watch/news.m3u8{1}\" -map 0:v -fps_mode "
      "passthrough "
      "-noautoscale -f framemd5 {0}.md5 2>{0}.err "
      "|| echo failed >> {0}.err; grep -v '^#' {0}.md5 | sed 's/.* //' > {0}.frames; mv {0}.err "
      "{0}.done",
      name, query);
}

Frames seen_by(const Cluster& cluster, const std::string& name) {
  await([&] { return std::filesystem::exists(cluster.dir / (name + ".done")); });
  CHECK(read_file(cluster.dir / (name + ".done")) == "");
  Frames frames;
  std::istringstream lines(read_file(cluster.dir / (name + ".frames")));
  for (std::string line; lines >> line;) frames.push_back(line);
  return frames;
}

Frames watch(const Cluster& cluster, const std::string& query = "") {
  cluster.succeed(watching("viewer", query));
  return seen_by(cluster, "viewer");
}

Frames decode(const Cluster& cluster, const std::string& file) {
  cluster.succeed(
      fmt::format("ffmpeg -v error -i {} -map 0:v -fps_mode passthrough -noautoscale -f framemd5 - "
                  "| grep -v '^#' | sed 's/.* //' > file.frames; touch file.done",
                  file));
  return seen_by(cluster, "file");
}

// Where each is in the source. The test fails unless all are there.
std::vector<ptrdiff_t> places_of(const Frames& frames, const Frames& source) {
  std::vector<ptrdiff_t> places;
  for (const std::string& frame : frames)
    places.push_back(std::ranges::find(source, frame) - source.begin());
  CHECK(std::ranges::count(places, std::ssize(source)) == 0);
  return places;
}

TEST_CASE(
    "while a paced source is recorded, one viewer follows its edge, one starts from the beginning "
    "and one scans") {
  Cluster cluster;
  make_broadcast(cluster, "source.ts", 30);
  const Frames source = decode(cluster, "source.ts");
  cluster.up();
  const Background recorder(
      cluster,
      "ffmpeg -v error -re -i source.ts -c copy -f mpegts - | nadcast record news - --tree tbt");
  cluster.await_title("news", ".live and .duration_s > 15");
  const Background at_edge(cluster, watching("edge", ""));
  const Background from_start(cluster, watching("start", "?start=0"));
  const Background scanner(cluster, watching("scan", "?speed=8"));

  const std::vector<ptrdiff_t> scanned = places_of(seen_by(cluster, "scan"), source);
  CHECK(scanned.size() >= 7);
  // Every key frame, which makes four a second.
  for (size_t i = 0; i < scanned.size(); ++i) CHECK(scanned[i] == 50 * i);
  CHECK(seen_by(cluster, "start") == source);
  const Frames newest = seen_by(cluster, "edge");
  REQUIRE(newest.size() <= 20 * 25);
  CHECK(newest.size() >= 6 * 25);
  CHECK(newest == Frames(source.end() - std::ssize(newest), source.end()));

  cluster.await_title("news", ".live == false");
  cluster.succeed("nadcast get news -o news.mp4");
  CHECK(decode(cluster, "news.mp4") == source);
}

TEST_CASE("what a slow source has sent can be watched") {
  Cluster cluster;
  cluster.succeed("ffmpeg -v error -f lavfi -i color=s=64x48:d=30 -c:v libx264 -g 50 small.ts");
  cluster.up();
  // Far less than one piece of a body, and then silence.
  const Background recorder(
      cluster,
      "{ cat small.ts; sleep 50; } | curl -sL -T - -H \"Authorization: Bearer $(cat "
      ".config/nadcast/token)\" "
      "$(curl -s -X POST -H \"Authorization: Bearer $(cat .config/nadcast/token)\" "
      "$NADCAST_GATEWAY/api/titles/news/upload?live=true | jq -r .url)");
  cluster.await_title("news", ".live and .duration_s > 15");
  const std::string master = cluster.succeed(
      "curl -fsL -o /dev/null -w '%{url_effective}' $NADCAST_GATEWAY/watch/news.m3u8?start=0");
  const std::string folder = master.substr(0, master.rfind('/'));
  CHECK(std::stoi(cluster.succeed(fmt::format("curl -fs {}/0.m3u8 | grep -c EXTINF", folder))) > 7);
}

TEST_CASE("segments begin with key frames, however far apart, under one target duration") {
  Cluster cluster;
  make_broadcast(cluster, "source.ts", 24, "-g 999 -force_key_frames 0,2,4,10,11,13,22");
  cluster.up();
  cluster.succeed("nadcast record news source.ts");
  CHECK(cluster.first_frames_of_segments("news") == "KKKKKK");
  CHECK(watch(cluster) == decode(cluster, "source.ts"));
  CHECK(cluster.frames(cluster.url("/watch/news.mpd")) == cluster.frames("source.ts"));
}

TEST_CASE("a stored title is scanned slowly, fast and backward") {
  Cluster cluster;
  make_broadcast(cluster, "news.ts", 40);
  const Frames source = decode(cluster, "news.ts");
  cluster.up();
  std::string tree = "seq";
  SUBCASE("from level 1") {}
  SUBCASE("from the full tree") {
    tree = "tbt";
  }
  cluster.succeed("nadcast put news.ts --tree " + tree);
  const std::vector<ptrdiff_t> slow = places_of(watch(cluster, "?speed=2"), source);
  CHECK(slow.size() == 100);
  CHECK(std::ranges::is_sorted(slow));
  CHECK(places_of(watch(cluster, "?speed=-10&start=9"), source) ==
        std::vector<ptrdiff_t>{200, 150, 100, 50, 0});
  CHECK(places_of(watch(cluster, "?speed=80"), source) == std::vector<ptrdiff_t>{0, 400, 800});
}

TEST_CASE(
    "a recording survives the wrap of timestamps, a restart at another size, and lost packets") {
  Cluster cluster;
  make_broadcast(cluster, "a.ts", 8, "-output_ts_offset 95438");
  make_broadcast(cluster, "b.ts", 12, "-vf scale=480:270,hflip -mpegts_start_pid 300");
  Frames source = decode(cluster, "a.ts");
  std::ranges::copy(decode(cluster, "b.ts"), std::back_inserter(source));
  const std::string second = read_file(cluster.dir / "b.ts");
  constexpr size_t kPacket = 188;
  const size_t middle = second.size() / kPacket * 4 / 10 * kPacket;
  write_file(cluster.dir / "source.ts", read_file(cluster.dir / "a.ts") + second.substr(0, middle) +
                                            second.substr(middle + 21 * kPacket));
  cluster.up();
  CHECK(contains(cluster.succeed("nadcast record news - < source.ts 2>&1"), "lost packets"));

  const std::vector<ptrdiff_t> places = places_of(watch(cluster), source);
  CHECK(std::ranges::is_sorted(places));
  CHECK(places.size() > source.size() - 55);
  CHECK(places.back() == std::ssize(source) - 1);
  cluster.await_title("news", ".duration_s > 19.5 and .duration_s < 20.5");
}

TEST_CASE("a rolling recording keeps its end, as HLS and as an MP4") {
  Cluster cluster;
  make_broadcast(cluster, "source.ts", 80);
  const Frames source = decode(cluster, "source.ts");
  cluster.up();
  cluster.succeed("nadcast record news source.ts --keep 9s && nadcast get news -o news.mp4");
  const Frames end(source.end() - 250, source.end());
  CHECK(watch(cluster) == end);
  CHECK(decode(cluster, "news.mp4") == end);
}

TEST_CASE("a source may be a URL, and a signal ends its recording in good order") {
  Cluster cluster;
  make_broadcast(cluster, "source.ts", 8);
  const Frames source = decode(cluster, "source.ts");
  cluster.up();
  const uint16_t port = free_port();
  SUBCASE("HTTP") {
    cluster.succeed(
        "nadcast put source.ts && nadcast record news $NADCAST_GATEWAY/watch/source.m3u8");
    CHECK(watch(cluster) == source);
  }
  SUBCASE("UDP") {
    const Background recorder(
        cluster,
        fmt::format(
            "nadcast record news udp://127.0.0.1:{} & echo $! > pid; wait $!; echo $? > status",
            port));
    const Background sender(
        cluster,
        fmt::format(
            "ffmpeg -v error -re -stream_loop 9 -i source.ts -c copy -f mpegts udp://127.0.0.1:{}",
            port));
    cluster.await_title("news", ".live");
    cluster.succeed("kill -INT $(cat pid)");
    await([&] { return cluster.shell("cat status").out == "0\n"; });
    cluster.await_title("news", ".live == false and .duration_s > 2");
  }
  SUBCASE("an encoder's push") {
    const std::string place = fmt::format("rtmp://127.0.0.1:{}/live/", port);
    const Background recorder(cluster, "nadcast record news '" + place + "secret?listen=1'");
    const std::string push = "ffmpeg -v error -i source.ts -c copy -f flv " + place;
    await([&] { return contains(cluster.shell(push + "guess").err, "the stream key is wrong"); });
    await([&] { return cluster.shell(push + "secret").status == 0; });
    cluster.await_title("news", ".duration_s > 5");
  }
  SUBCASE("none") {
    CHECK(contains(cluster.refusal(fmt::format(
                       "nadcast record news rtmp://127.0.0.1:{}/live --patience 1", port)),
                   "Connection refused"));
    CHECK(contains(
        cluster.refusal(fmt::format("nadcast record news udp://127.0.0.1:{} --patience 1", port)),
        "nothing has come"));
    CHECK(contains(cluster.refusal("nadcast record news gopher://127.0.0.1/", 2), "rtsp"));
    CHECK(contains(cluster.refusal("echo words | nadcast record news -"), "not a video"));
    CHECK(cluster.succeed("nadcast ls --json") == "[]\n");
  }
}

TEST_CASE("profile only reads, and a disk goes by what it wrote") {
  Cluster cluster;
  cluster.succeed("head -c 20M /dev/urandom > image; cp image before");
  const Outcome measured = cluster.shell(
      "nadcast profile image | jq -e '.bytes_per_s > 0 and .latency_ms >= 0' && cmp image before");
  CHECK(measured.status == 0);

  cluster.succeed(
      "mkdir -p data/disks/nad1 && nadcast profile st39102lw -o data/disks/nad1/profile.json");
  cluster.up("--set disk_size_mb=8000");
  CHECK(contains(read_file(cluster.dir / "data/logs/nad1.log"), "at 12."));
}

TEST_CASE("ffmpeg can put, and fails when it cannot") {
  Cluster cluster;
  make_broadcast(cluster, "in.ts", 4);
  cluster.up();
  const auto push = [](const std::string& options, const std::string& target) {
    return fmt::format(
        "ffmpeg -v error {} -headers \"Authorization: Bearer $(cat "
        ".config/nadcast/token)\"$'\\r\\n' "
        "-c copy -f mpegts -method PUT \"$NADCAST_GATEWAY/api/titles/{}\"",
        options, target);
  };
  for (const char* target : {"news?live=true", "film"})
    cluster.succeed(push("-i in.ts -send_expect_100 1", target));
  await([&] {
    return cluster.succeed("nadcast ls --json | jq -c 'map(.live)'") == "[false,false]\n";
  });
  for (const char* route : {"/watch/news.mp4", "/watch/film.mp4"})
    CHECK(cluster.frames(cluster.url(route)) == cluster.frames("in.ts"));

  CHECK(cluster.shell(push("-i in.ts -send_expect_100 1", "news?live=true")).status != 0);
  CHECK(cluster.shell(push("-re -i in.ts", "lost?live=true")).status != 0);
  CHECK(contains(read_file(cluster.dir / "data/logs/gateway.log"), "-send_expect_100 1"));

  // A recording's tag has its revision too.
  cluster.succeed(
      "tag=$(curl -fsSL -o /dev/null -w '%header{etag}' $NADCAST_GATEWAY/watch/news.mp4) && "
      "[[ $tag == *-* ]] && curl -fsS -X DELETE -H \"If-Match: $tag\" "
      "-H \"Authorization: Bearer $(cat .config/nadcast/token)\" $NADCAST_GATEWAY/api/titles/news");
}

}  // namespace
}  // namespace nadcast::test
