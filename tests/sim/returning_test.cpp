// Who counts as admitted, on which network node, and for how long.
#include <fmt/core.h>

#include "lab/hls.hpp"
#include "tests/sim/world.hpp"
#include "tests/support/shell.hpp"

namespace nadcast::test {
namespace {

using enum FaultKind;

constexpr size_t kCapacity = 16;

// Two streams on each disk, and as many again as contingency.
struct Small : World {
  Small()
      : World(configured(
            "disk_streams=2 contingency=0.5 disk_cache_mb=0 batching=false max_wait_s=5")) {
    store("film", {.segments = 100, .mean_segment_bytes = 4000});
  }

  void fill() {
    for (size_t i = streams(); i < kCapacity; ++i) play("film", 2s);
    await([&] { return streams() == kCapacity; });
  }
};

std::string on_the_other_node(std::string url) {
  char& digit = url[url.find("net") + 3];
  digit = digit == '1' ? '2' : '1';
  return url;
}

std::string segment_of(const std::string& master_url, int index) {
  return resolve_uri(master_url, fmt::format("0/{}.m4s", index));
}

TEST_CASE_FIXTURE(Small, "a viewer who was refused is a newcomer for its segments too") {
  fill();
  const Reply refused = get("/watch/film.m3u8");
  REQUIRE(refused.head.status == 503);
  std::string url = refused.url;
  SUBCASE("on the same node") {}
  SUBCASE("on another") {
    url = on_the_other_node(url);
  }
  SUBCASE("under a number that it has made up") {
    char& digit = url[url.rfind("/0/master") - 1];
    digit = digit == '0' ? '1' : '0';
  }
  for (const int index : {0, 7}) {
    const Reply segment = get(segment_of(url, index));
    CHECK(segment.head.status == 503);
    CHECK(contains(segment.problem(), "full"));
    CHECK(streams() == kCapacity);
  }
  std::string nameless = url;
  nameless.replace(url.rfind("/0/master") - 16, 16, "0");
  CHECK(get(segment_of(nameless, 7)).head.status == 404);
  run_until_players_finish();
  CHECK(get(segment_of(url, 7)).ok());
}

TEST_CASE_FIXTURE(Small, "one who was admitted gets the contingency, even after all forgot it") {
  const Reply master = get("/watch/film.m3u8");
  REQUIRE(get(segment_of(master.url, 0)).ok());
  run_for(70s);
  SUBCASE("its network node") {}
  SUBCASE("and the file manager") {
    strike({kRestart, {"filemanager"}});
    run_for(2s);
  }
  fill();
  CHECK(get(segment_of(master.url, 9)).ok());
  CHECK(streams() == kCapacity + 1);
}

TEST_CASE_FIXTURE(Small, "a viewer who changes network node keeps its stream") {
  std::string url = get("/watch/film.m3u8").url;
  const auto play_on = [&](int from, int end) {
    for (int index = from; index < end; ++index) {
      const Time asked = now();
      CHECK(get(segment_of(url, index)).body == title("film").segments[index]);
      CHECK(now() - asked < 100ms);
      run_for(2s);
    }
  };
  REQUIRE(get(segment_of(url, 0)).ok());
  play_on(1, 5);
  const std::string stream = status("/streams/0/id");

  url = on_the_other_node(url);
  play_on(5, 15);
  CHECK(streams() == 1);
  CHECK(status("/streams/0/id") == stream);
  CHECK(status("/streams/0/nodes") == fmt::format(R"(["{}"])", url.substr(url.find("net"), 4)));
}

TEST_CASE_FIXTURE(Small, "a node that thaws does not take back a viewer who has left it") {
  const std::string first = get("/watch/film.m3u8").url;
  const std::string second = on_the_other_node(first);
  const auto node_of = [](const std::string& url) { return url.substr(url.find("net"), 4); };
  REQUIRE(get(segment_of(first, 0)).ok());
  strike({kFreeze, {node_of(first)}});
  send({"GET", segment_of(first, 60)}, {}, [](const Reply& /*reply*/) {});
  REQUIRE(get(segment_of(second, 1)).ok());
  run_for(1s);
  const std::string stream = status("/streams/0/id");

  strike({kHeal, {"all"}});
  run_for(1s);
  CHECK(streams() == 1);
  CHECK(status("/streams/0/id") == stream);
  CHECK(status("/streams/0/nodes") == fmt::format(R"(["{}"])", node_of(second)));
}

TEST_CASE_FIXTURE(Small, "streams that nobody began to play give way to viewers who wait") {
  const Reply idle = get("/watch/film.m3u8");
  run_for(5s);
  CHECK(streams() == 1);

  // As fast as streams can start: the title's first disk takes two in a round.
  for (int i = 0; i < 150; ++i) {
    send({"GET", "/watch/film.m3u8"}, {}, [](const Reply& /*reply*/) {});
    if (i > 50 && i % 25 == 0) play("film", 2s);
    run_for(250ms);
  }
  CHECK(refusals() == 0);
  CHECK(stalls() == 0);
  CHECK(get(segment_of(idle.url, 0)).ok());
}

TEST_CASE_FIXTURE(Small, "a player on a slow link keeps its stream while it prepares") {
  const Reply master = get("/watch/film.m3u8");
  for (size_t i = 0; i < kCapacity + 5; ++i) play("film", 2s);
  for (const char* uri : {"0.m3u8", "0/init.mp4"}) {
    run_for(900ms);
    REQUIRE(get(resolve_uri(master.url, uri)).ok());
  }
  run_for(900ms);
  CHECK(get(segment_of(master.url, 0)).ok());
  run_for(4s);
  CHECK(streams() == kCapacity);
}

TEST_CASE("a title stays ready for its viewer, however many others are asked for") {
  World world;
  world.store("film", {.segments = 30, .mean_segment_bytes = 4000});
  const World::Reply master = world.get("/watch/film.m3u8");
  REQUIRE(world.get(segment_of(master.url, 0)).ok());

  const std::string node = master.url.substr(0, master.url.find("/play/"));
  for (int i = 0; i < 1030; ++i) {
    world.store_file(std::to_string(i), 0);
    const std::string url = world.get("/api/files/" + std::to_string(i)).url;
    REQUIRE(world.get(node + url.substr(url.find("/files/"))).ok());
  }
  world.strike({kKill, {"filemanager"}});
  CHECK(world.get(segment_of(master.url, 1)).body == world.title("film").segments[1]);
}

}  // namespace
}  // namespace nadcast::test
