// Renaming and replacing titles, in one cluster and across several.
#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

using enum FaultKind;
using Names = std::vector<std::string>;

Config clusters(uint32_t count) {
  return with_nodes(uniform_nodes(count, 1, 3),
                    configured("data_shards=2 parity_shards=1 keep_replaced_s=20"));
}

struct Library : World {
  explicit Library(Config config = configured("keep_replaced_s=20")) : World(std::move(config)) {
    run_for(3s);
  }

  Reply rename(const std::string& from, const std::string& to) {
    return change("POST", fmt::format("/api/titles/{}/rename?to={}", from, to));
  }

  Reply replace(const std::string& name, const SyntheticTitle& title,
                const HttpHeaders& more = {}) {
    HttpRequest request{"PUT", "/api/titles/" + name + "?mode=synthetic&replace=true",
                        with_token()};
    request.headers.insert(more.begin(), more.end());
    return fetch(request, title.upload());
  }

  std::string mp4(const std::string& name) { return get("/watch/" + name + ".mp4").body; }

  void replicate(const std::string& name, size_t replicas) {
    REQUIRE(change("POST", "/api/titles/" + name + "/demand?viewers=100").ok());
    await([&] { return status("/replication/replicas") == std::to_string(replicas); });
    run_for(2s);
  }

  void restart_all() {
    strike({kRestart, {"all"}});
    await_healed();
    run_for(5s);
  }
};

TEST_CASE("a renamed title keeps its bytes, its ladder and its viewers, and frees its old name") {
  Library library;
  const std::string bytes = library.store("draft", {}).mp4();
  library.add_ladder("draft", {240});
  library.play("draft");
  library.run_for(5s);
  const uint64_t used = library.sum_over_disks("used_bytes");

  REQUIRE(library.rename("draft", "final").ok());
  CHECK(library.titles() == Names{"final"});
  CHECK(library.get("/watch/draft.mp4").head.status == 404);
  CHECK(library.sum_over_disks("used_bytes") == used);
  library.run_until_players_finish();
  CHECK(library.stalls() + library.failures() == 0);

  // The disks now have two records with the name "draft".
  const std::string other = library.store("draft", {.segments = 3}).mp4();
  library.restart_all();
  CHECK(library.titles() == Names{"draft", "final"});
  CHECK(library.mp4("final") == bytes);
  CHECK(library.mp4("draft") == other);
  CHECK(contains(library.get("/watch/final.m3u8").body, "240p/0.m3u8"));
  CHECK_FALSE(contains(library.get("/watch/draft.m3u8").body, "240p/"));

  REQUIRE(library.remove("final").ok());
  REQUIRE(library.remove("draft").ok());
  library.await([&] { return library.sum_over_disks("titles") == 0; });
}

TEST_CASE("two titles can trade names") {
  Library library;
  const std::string first = library.store("a", {.segments = 2}).mp4();
  const std::string second = library.store("b", {.segments = 3}).mp4();
  for (const auto& [from, to] : {std::pair("a", "c"), std::pair("b", "a"), std::pair("c", "b")})
    REQUIRE(library.rename(from, to).ok());
  library.restart_all();
  CHECK(library.mp4("a") == second);
  CHECK(library.mp4("b") == first);
}

TEST_CASE("a renaming that cannot be made says why, and changes nothing") {
  Library library;
  library.store("a", {.segments = 2});
  library.store("b", {.segments = 2});
  library.record("live", {.gop = "IPBB"});
  library.run_for(8s);
  CHECK(library.rename("a", "b").head.status == 409);
  CHECK(library.rename("absent", "c").head.status == 404);
  CHECK(library.rename("a", "c%2Fd").head.status == 400);
  CHECK(library.rename("a", "").head.status == 400);
  CHECK(contains(library.rename("live", "c").problem(), "still being recorded"));
  CHECK(library.fetch({"POST", "/api/titles/a/rename?to=c"}).head.status == 401);
  CHECK(library.titles() == Names{"a", "b", "live"});
}

TEST_CASE("a renaming reaches a replica, also one whose cluster was away") {
  Library library(clusters(3));
  const std::string bytes = library.store("old", {.segments = 4}).mp4();
  library.replicate("old", 2);
  library.strike({.kind = kKill, .targets = {"c3-filemanager"}, .lasts = 10s});
  library.run_for(3s);
  REQUIRE(library.rename("old", "new").ok());
  CHECK(library.titles() == Names{"new"});
  CHECK_FALSE(library.get("/watch/old.mp4").ok());
  library.run_for(15s);

  library.strike({.kind = kKill, .targets = {"c1-filemanager", "c2-filemanager"}, .lasts = 30s});
  library.strike({kRestart, {"c3-filemanager", "gateway"}});
  library.run_for(10s);
  CHECK(library.mp4("new") == bytes);
}

TEST_CASE("a name that another cluster has cannot be taken by renaming") {
  Library library(clusters(2));
  library.store("a", {.segments = 2});
  library.store("b", {.segments = 2});
  CHECK(library.rename("a", "b").head.status == 409);
  CHECK(library.status("/name_conflicts") == "[]");
}

TEST_CASE("viewers finish on a replaced title, which is freed after them") {
  const uint32_t count = 2;
  Library library(clusters(count));
  library.store("film", {.segments = 40});
  library.replicate("film", count - 1);
  for (int i = 0; i < 4; ++i) library.play("film", 4s);
  library.run_for(5s);

  const SyntheticTitle recut({.segments = 5}, 7);
  REQUIRE(library.replace("film", recut).head.status == 201);
  for (int i = 0; i < 4; ++i) CHECK(library.mp4("film") == recut.mp4());
  CHECK(library.titles() == Names{"film"});
  CHECK(library.status("/name_conflicts") == "[]");
  library.run_until_players_finish();
  CHECK(library.stalls() + library.failures() == 0);

  REQUIRE(library.remove("film").ok());
  CHECK(library.titles().empty());
  library.await([&] { return library.sum_over_disks("used_bytes") == 0; }, 4min);
}

TEST_CASE("a player that follows a title's id finds it after a renaming and a replacement") {
  Library library;
  const std::string bytes = library.store("a", {.segments = 3}).mp4();
  const std::string tag = library.get("/watch/a.mp4").head.headers.at("ETag");
  const std::string url = "/watch/a.mp4?title_id=" + tag.substr(1, 16);
  REQUIRE(library.rename("a", "b+c").ok());
  CHECK(library.titles() == Names{"b c"});
  CHECK(library.get(url).head.status == 404);
  CHECK(library.get(url + "&follow=true").body == bytes);
  REQUIRE(library.replace("b%20c", {{}, 7}).ok());
  CHECK(library.get(url + "&follow=true").body == bytes);
}

TEST_CASE("a signed link does not follow an id to a title of another name") {
  Library library(configured("signed_links=true"));
  library.store("open", {.segments = 2});
  library.store("closed", {.segments = 2});
  const auto json_at = [&](const std::string& path) {
    return nlohmann::json::parse(library.change("GET", path).body);
  };
  const std::string link = json_at("/api/links/open").at("mp4");
  const auto follow = [&](const std::string& name) {
    const std::string id = json_at("/api/titles/" + name).at("id");
    return library.get(link + "&follow=true&title_id=" + id).head.status;
  };
  CHECK(follow("open") == 200);
  CHECK(follow("closed") == 404);
}

TEST_CASE("a title that is being replaced is not listed under a former name") {
  Library library;
  library.store("a", {.segments = 2});
  library.run_for(10s);
  REQUIRE(library.rename("a", "b").ok());
  library.host().tap([](const SentMessage& sent) { return sent.type != Type::ENTRIES_STORED; });
  library.send({"PUT", "/api/titles/b?mode=synthetic&replace=true", Library::with_token()},
               SyntheticTitle({.segments = 3}, 7).upload(), [](const auto& /*reply*/) {});
  library.run_for(1s);
  CHECK(library.titles() == Names{"b"});
}

TEST_CASE("a replacement that fails leaves the old title") {
  Library library;
  const std::string bytes = library.store("film", {.segments = 3}).mp4();
  CHECK(library.change("PUT", "/api/titles/film?mode=restore&replace=true", std::string(99, 'x'))
            .head.status == 415);
  CHECK(library.replace("film", {{}, 7}, {{"if-match", "\"0123456789abcdef\""}}).head.status ==
        412);
  library.run_for(30s);
  CHECK(library.mp4("film") == bytes);
}

TEST_CASE("whenever the power is cut during a replacement, the name has one of the two") {
  const SyntheticTitle recut({.segments = 2}, 7);
  std::set<bool> outcomes;
  for (const char* message :
       {"flush", "finishPut", "storeEntries", "entriesStored", "titleRevised"}) {
    CAPTURE(message);
    Library library;
    const std::string bytes = library.store("film", {.segments = 3}).mp4();
    library.run_for(15s);
    library.strike({.kind = kRestart, .targets = {"all"}, .after = message});
    const bool is_acknowledged = library.replace("film", recut).ok();
    library.run_for(2min);
    const std::string now = library.mp4("film");
    CHECK((now == recut.mp4() || (now == bytes && !is_acknowledged)));
    CHECK(library.titles() == Names{"film"});
    outcomes.insert(now == bytes);
  }
  CHECK(outcomes.size() == 2);
}

}  // namespace
}  // namespace nadcast::test
