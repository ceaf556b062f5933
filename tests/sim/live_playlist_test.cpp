// A recording's playlists: RFC 8216, section 6.2, and low latency.
#include <regex>

#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

SyntheticTitle::Shape broadcast(size_t segments) {
  return {.segments = segments, .mean_segment_bytes = 30'000, .gop = "IPBBPB", .parts = 3};
}

std::string folder_of(World& world, const std::string& query = "") {
  const World::Reply master = world.get("/watch/news.m3u8" + query);
  REQUIRE_MESSAGE(master.ok(), master.problem());
  return resolve_uri(master.url, "");
}

// The lines that no reload may change.
std::string fixed_tags_in(const std::string& playlist) {
  static const std::regex kTag("#EXT-X-(TARGETDURATION|PLAYLIST-TYPE).*");
  std::string tags;
  for (std::sregex_iterator tag(playlist.begin(), playlist.end(), kTag), end; tag != end; ++tag)
    tags += tag->str() + ' ';
  return tags;
}

TEST_CASE("a live playlist lists the whole window, in segments that are their parts end to end") {
  World world;
  const auto& stored = world.record("news", broadcast(20));
  world.run_for(21s);
  for (const char* query : {"", "?start=0", "?shared=true"}) {
    const std::string folder = folder_of(world, query);
    CHECK(MediaPlaylist::parse(world.get(folder + "0.m3u8").body)->segments.size() == 10);
  }
  const std::string folder = folder_of(world);
  const std::string& segment = world.title("news").segments[4];
  CHECK(world.get(folder + "0/s4.m4s").body == segment);
  CHECK(world.get(folder + "0/12.m4s").body + world.get(folder + "0/13.m4s").body +
            world.get(folder + "0/14.m4s").body ==
        segment);
  CHECK(world.fetch({"GET", folder + "0/s4.m4s", {{"range", "bytes=9000-21000"}}}).body ==
        segment.substr(9000, 12'001));

  const std::string tags = "#EXT-X-TARGETDURATION:10 #EXT-X-PLAYLIST-TYPE:EVENT ";
  for (const bool has_ended : {false, true}) {
    if (has_ended) world.await([&] { return stored.has_value(); });
    for (const char* name : {"0.m3u8", "frames.m3u8"}) {
      const std::string playlist = world.get(folder + name).body;
      CHECK(fixed_tags_in(playlist) == tags);
      CHECK(playlist.ends_with("#EXT-X-ENDLIST\n") == has_ended);
    }
  }
}

TEST_CASE("a reload, or a request for the hinted part, waits until that is there") {
  World world;
  world.record("news", broadcast(100));
  world.run_for(100'500ms);
  const std::string folder = folder_of(world);
  CHECK(contains(world.get(folder + "0.m3u8").body, R"(PRELOAD-HINT:TYPE=PART,URI="0/150.m4s")"));
  Time asked = world.now();
  CHECK(world.get(folder + "0.m3u8?_HLS_msn=49&_HLS_part=2").ok());
  CHECK(world.now() - asked < 100ms);
  CHECK(contains(world.get(folder + "0.m3u8?_HLS_msn=49&_HLS_part=3").body, "0/150.m4s\",IND"));
  CHECK(world.now() - asked < 2s);
  CHECK(world.get(folder + "0/153.m4s").body == world.title("news").segments[51].substr(0, 10'000));

  const std::string delta = world.get(folder + "0.m3u8?_HLS_skip=YES").body;
  CHECK(contains(delta, "#EXT-X-SKIP:SKIPPED-SEGMENTS=20\n#EXTINF:2.000000,\n0/s20.m4s\n"));
  for (const char* query : {"_HLS_msn=60", "_HLS_part=1", "_HLS_msn=x"})
    CHECK(world.get(folder + "0.m3u8?" + query).head.status == 400);

  world.host().kill("filemanager");
  asked = world.now();
  CHECK(world.get(folder + "0.m3u8?_HLS_msn=53").ok());
  CHECK(world.now() - asked < 8s);
}

TEST_CASE("a segment that has left a rolling playlist stays for as long as that lasts") {
  World world;
  world.record("news", broadcast(150), "keep=40");
  world.run_for(151s);
  const std::string folder = folder_of(world);
  const std::string text = world.get(folder + "0.m3u8").body;
  CHECK(fixed_tags_in(text) == "#EXT-X-TARGETDURATION:10 ");
  const MediaPlaylist playlist = MediaPlaylist::parse(text).value();
  CHECK(playlist.segments.back().end == 40s);
  const std::string oldest = folder + playlist.segments.front().uri;
  // It leaves with the next segment.
  world.run_for(2s + 2s + 40s);
  CHECK(world.get(oldest).body == world.title("news").segments[playlist.first_number]);
  world.run_for(30s);
  CHECK(world.get(oldest).head.status == 404);
}

TEST_CASE("Chromium's own player shares short playlists with its like, under other URLs") {
  World world;
  world.record("news", broadcast(30));
  world.run_for(31s);
  const World::Reply master = world.fetch(
      {"GET", "/watch/news.m3u8?shared=true", {{"user-agent", "Chrome/1"}, {"range", "bytes=0-"}}});
  const std::string folder = resolve_uri(master.url, "");
  CHECK(folder != folder_of(world, "?shared=true"));
  const std::string playlist = world.get(folder + "0.m3u8").body;
  CHECK(contains(playlist, "TARGETDURATION:2\n"));
  CHECK(MediaPlaylist::parse(playlist)->segments.size() == 6);
}

TEST_CASE("only the players that cannot start where they are told get less at first") {
  World world;
  world.record("news", broadcast(30));
  world.run_for(21s);
  const auto listed = [&](const std::string& folder, const HttpHeaders& headers) {
    const auto playlist =
        MediaPlaylist::parse(world.fetch({"GET", folder + "0.m3u8", headers}).body);
    return std::pair(playlist->first_number, playlist->segments.size());
  };
  using Listed = std::pair<size_t, size_t>;
  const HttpHeaders ffmpeg{{"user-agent", "Lavf/59"}};
  CHECK(listed(folder_of(world), ffmpeg) == Listed(0, 10));
  const std::string folder = folder_of(world, "?start=4");
  CHECK(listed(folder, ffmpeg) == Listed(2, 3));
  CHECK(listed(folder, ffmpeg) == Listed(2, 8));
  CHECK(listed(folder_of(world, "?start=4"), {{"user-agent", "Chrome/156"}}) == Listed(2, 8));

  const HttpHeaders chromium{{"user-agent", "Chrome/156"}, {"range", "bytes=0-"}};
  CHECK(listed(folder, chromium) == Listed(2, 3));
  world.get(folder + "0/s3.m4s");
  CHECK(listed(folder, chromium) == Listed(4, 3));
}

TEST_CASE("a client without a name gets the parts of an ended recording as its segments") {
  World world;
  const auto& stored = world.record("news", broadcast(4));
  world.await([&] { return stored.has_value(); });
  const auto count = [&, url = folder_of(world) + "0.m3u8"](const char* agent) {
    return MediaPlaylist::parse(world.fetch({"GET", url, {{"user-agent", agent}}}).body)
        ->segments.size();
  };
  CHECK(count("") == 12);
  CHECK(count("curl") == 4);
}

}  // namespace
}  // namespace nadcast::test
