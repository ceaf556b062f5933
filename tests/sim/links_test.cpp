// Watching with "signed_links".
#include <nlohmann/json.hpp>

#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

nlohmann::json link_to(World& world, const std::string& request) {
  const auto reply = world.fetch({"GET", "/api/links/" + request, World::with_token()});
  REQUIRE_MESSAGE(reply.ok(), reply.body);
  return nlohmann::json::parse(reply.body);
}

std::string replaced(std::string text, const std::string& from, const std::string& to) {
  return text.replace(text.find(from), from.size(), to);
}

TEST_CASE("a link opens one title until it expires, and whoever began may finish") {
  World world(configured("signed_links=true"));
  const std::string mp4 = world.store("film", {}).mp4();
  world.store("other", {});
  CHECK(contains(world.get("/watch/film.mp4").body, "needs a signed link"));
  CHECK(world.get("/watch/film.m3u8").head.status == 401);
  CHECK(world.get("/watch/absent.m3u8").head.status == 401);
  CHECK(world.get("/api/links/film").head.status == 401);
  CHECK(world.fetch({"GET", "/watch/film.mp4", World::with_token()}).ok());

  const nlohmann::json link = link_to(world, "film?expires_in=60");
  const std::string hls = link.at("hls");
  const auto download = world.get(link.at("mp4"));
  CHECK((download.body == mp4));
  const auto master = world.get(hls + "&start=10");
  CHECK(master.ok());
  CHECK(contains(world.get(replaced(hls, "film", "other")).body, "signature is wrong"));
  CHECK(contains(world.get(replaced(hls, "expires=", "expires=9")).body, "signature is wrong"));

  world.run_for(62s);
  CHECK(contains(world.get(hls).body, "has expired"));
  const std::string segment = replaced(master.url, "master.m3u8", "0/7.m4s");
  CHECK(world.get(segment).ok());
  world.run_for(1h + 1min);
  CHECK(contains(world.get(segment).body, "has expired"));
}

TEST_CASE("a network node serves nothing without its pass") {
  World world(configured("signed_links=true"));
  world.store("film", {});
  const std::string url = world.get(link_to(world, "film").at("mp4")).url;
  const size_t pass = url.find('.');
  CHECK(world.get(url).ok());
  CHECK(world.get(url.substr(0, pass) + "/film.mp4").head.status == 401);
  CHECK(world.get(replaced(url, ".", ".1")).head.status == 401);
}

TEST_CASE("a link can be made with any HMAC tool, and outlasts a restart of everything") {
  World world(configured("signed_links=true"));
  world.store("film", {});
  world.kill_all();
  world.start_all();
  // printf 'watch 4102444800 film' | openssl dgst -sha256 -hmac simulated
  CHECK(world
            .get("/watch/film.mp4?expires=4102444800&signature="
                 "8562b715efe04a837b0f8998032d1dae3b3f367eca363790a17e0b6ed686060d")
            .ok());
}

TEST_CASE("a link's life must make sense, and so must its title") {
  World world(configured("signed_links=true"));
  world.store("film", {});
  for (const char* bad : {"film?expires_in=0", "film?expires_in=soon", "film?expires_in=1e99"})
    CHECK(world.fetch({"GET", std::string("/api/links/") + bad, World::with_token()}).head.status ==
          400);
  CHECK(world.fetch({"GET", "/api/links/absent", World::with_token()}).head.status == 404);
}

TEST_CASE("the pass for a file lasts an hour") {
  World world(configured("signed_links=true"));
  world.store_file("notes", 100);
  const std::string url = world.change("GET", "/api/files/notes").url;
  world.run_for(59min);
  CHECK(world.get(url).ok());
  world.run_for(2min);
  CHECK(world.get(url).head.status == 401);
}

}  // namespace
}  // namespace nadcast::test
