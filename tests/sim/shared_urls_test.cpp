// What caches may keep, and the URLs that are the same for all viewers.
#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

std::string folder_of(const World::Reply& master) {
  return master.url.substr(0, master.url.rfind('/'));
}

TEST_CASE("a cache may keep only what is shared, and a live playlist only for a second") {
  World world;
  const SyntheticTitle& film = world.store("film", {});
  world.record("news", {.gop = "IPBB"});
  world.run_for(10s);
  const auto rule_of = [&](const std::string& url) {
    return world.get(url).head.headers.at("Cache-Control");
  };
  for (const char* path : {"/api/status", "/api/titles", "/watch/none.m3u8", "/watch/news.m3u8"})
    CHECK(rule_of(path) == "no-store");
  CHECK(rule_of("/watch/film.mp4") == "no-cache");
  CHECK(rule_of(folder_of(world.get("/watch/news.m3u8")) + "/0.m3u8") == "no-store");
  CHECK(rule_of(folder_of(world.get("/watch/film.m3u8")) + "/0/0.m4s") == "private, no-cache");

  const std::string shared = folder_of(world.get("/watch/film.m3u8?shared=true"));
  const std::string live = folder_of(world.get("/watch/news.m3u8?shared=true"));
  CHECK(world.get(shared + "/0/7.m4s").body == film.segments[7]);
  CHECK(rule_of(shared + "/0/7.m4s") == "public, max-age=3600, immutable");
  CHECK(rule_of(live + "/0.m3u8") == "public, max-age=1");
  CHECK(rule_of(live + "/0/9999.m4s") == "no-store");
  world.run_for(10s);
  CHECK(folder_of(world.get("/watch/news.m3u8?shared=true")) == live);
  CHECK(folder_of(world.get("/watch/film.m3u8?shared=true")) == shared);
}

TEST_CASE("shared viewers take no stream, and their URLs expire with their pass") {
  World world(configured("signed_links=true"));
  world.store("film", {});
  CHECK(world.get("/watch/film.m3u8?shared=true").head.status == 401);
  const std::string shared = folder_of(world.change("GET", "/watch/film.m3u8?shared=true"));
  CHECK(world.get(shared + "/0/0.m4s").head.headers.at("Cache-Control") == "public, max-age=60");
  CHECK(world.streams() == 0);
  CHECK(world.get(shared + "/frames.m3u8").head.status == 404);
  for (const char* wrong : {"m3u8?shared=yes", "m3u8?shared=true&speed=2"})
    CHECK(world.change("GET", std::string("/watch/film.") + wrong).head.status == 400);
  world.run_for(2h + 2min);
  CHECK(world.get(shared + "/0/0.m4s").head.status == 401);
}

}  // namespace
}  // namespace nadcast::test
