// Several clusters behind one gateway, or two.
#include <nlohmann/json.hpp>

#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

using enum FaultKind;
using Names = std::vector<std::string>;

Config three_clusters(Config config = {}) {
  config.data_shards = 2;
  config.parity_shards = 1;
  config.nodes = uniform_nodes(3, 1, 3);
  return config;
}

Names holders_of(World& world, const std::string& name) {
  for (const auto& title : nlohmann::json::parse(world.get("/api/titles").body)) {
    if (title.at("name") == name) return title.at("clusters");
  }
  return {};
}

std::string cluster_of(const SimPlayer& player) {
  return player.record().master.url.substr(std::strlen("http://"), 2);
}

SimPlayer& admit(World& world, const std::string& name) {
  SimPlayer& player = world.play(name);
  REQUIRE(world.run_until([&] { return player.record().wait.has_value(); }, 1min));
  REQUIRE_MESSAGE(player.record().master.ok(), player.record().master.problem());
  return player;
}

void announce(World& world, const std::string& name, const std::string& gateway = "") {
  const auto reply = world.fetch(
      {"POST", gateway + "/api/titles/" + name + "/demand?viewers=10", SimCluster::with_token()});
  REQUIRE_MESSAGE(reply.ok(), reply.problem());
}

void replicate(World& world, const std::string& name) {
  announce(world, name);
  world.await([&] { return holders_of(world, name).size() == 3; });
  world.run_for(2s);
}

TEST_CASE("titles go to the clusters in turn, and make one catalog") {
  World world(three_clusters());
  for (const char* name : {"a", "b", "c", "d"}) world.store(name, {.segments = 3});
  CHECK(world.titles() == Names{"a", "b", "c", "d"});
  for (const auto& [name, cluster] :
       std::map<std::string, std::string>{{"a", "c1"}, {"b", "c2"}, {"c", "c3"}, {"d", "c1"}}) {
    CHECK(holders_of(world, name) == Names{cluster});
    CHECK(cluster_of(admit(world, name)) == cluster);
    CHECK(world.is_whole(name));
  }
  CHECK(world.put("c", SyntheticTitle({}, 1)).head.status == 409);
  CHECK(world.get("/watch/e.m3u8").head.status == 404);
  CHECK(world.status("/titles") == "4");
}

TEST_CASE("a popular title is copied to every cluster, and the others are not") {
  Config config = three_clusters();
  SUBCASE("with replication") {}
  SUBCASE("without") {
    config.replicate = false;
  }
  World world(config);
  for (const char* name : {"hit", "b", "c"}) world.store(name, {.variation = 0.5});
  for (const char* name : {"hit", "hit", "b", "hit", "hit"}) admit(world, name);
  world.run_until_players_finish();
  CHECK(holders_of(world, "hit").size() == (config.replicate ? 3 : 1));
  CHECK(holders_of(world, "b").size() == 1);
  CHECK(world.stalls() + world.failures() == 0);
  CHECK(world.status("/titles") == "3");
}

TEST_CASE("viewers go where there is room") {
  World world(three_clusters(configured("disk_streams=1 disk_cache_mb=0 batching=false")));
  world.store("hit", {.segments = 100});
  replicate(world, "hit");
  std::vector<SimPlayer*> players(9);
  for (SimPlayer*& player : players) player = &world.play("hit");
  world.run_for(5s);
  std::map<std::string, int> counts;
  for (const SimPlayer* player : players) ++counts[cluster_of(*player)];
  CHECK(counts == std::map<std::string, int>{{"c1", 3}, {"c2", 3}, {"c3", 3}});
}

TEST_CASE("a viewer goes where it can follow a stream, though another cluster is emptier") {
  World world(three_clusters(configured("disk_streams=4")));
  world.store("hit", {.segments = 100});
  replicate(world, "hit");
  const std::string first = cluster_of(admit(world, "hit"));
  world.run_for(3s);
  CHECK(cluster_of(admit(world, "hit")) == first);
  world.await([&] { return world.sources().contains("cache"); });
}

TEST_CASE("when a cluster is lost, new viewers of replicated titles go elsewhere") {
  World world(three_clusters());
  for (const char* name : {"hit", "b", "c", "rare"}) world.store(name, {});
  replicate(world, "hit");
  REQUIRE(cluster_of(admit(world, "rare")) == "c1");
  world.run_until_players_finish();

  SUBCASE("killed") {
    world.strike({kKill, {"c1"}});
  }
  SUBCASE("frozen") {
    world.strike({kFreeze, {"c1"}});
  }
  SUBCASE("without its disks") {
    world.strike({kKill, {"c1-nad1", "c1-nad2"}});
    world.run_for(3s);
  }
  const std::string hit = "hit";
  const SimPlayer& player = admit(world, hit);
  CHECK(cluster_of(player) != "c1");
  CHECK(*player.record().wait < 1s);
  world.run_until_players_finish();
  CHECK(world.stalls() + world.failures() == 0);

  CHECK(world.get("/watch/rare.m3u8").head.status == 503);
  CHECK(world.titles() == Names{"b", "c", "hit", "rare"});
  CHECK(world.status("/health") == "degraded");
  CHECK(contains(world.status("/problem"), "cluster c1"));
  world.store("new", {});
  CHECK_FALSE(world.put("rare", SyntheticTitle({}, 1)).ok());

  world.strike({kHeal, {"all"}});
  world.await_healed();
  for (const char* name : {"hit", "rare", "new"}) CHECK(world.is_whole(name));
}

TEST_CASE("a title that was put just before its cluster was lost is unavailable, not unknown") {
  World world(three_clusters());
  world.run_for(3s);
  world.host().tap([](const SentMessage& sent) { return sent.type != Type::LOG_PAGE; });
  world.store("new", {.segments = 3});
  world.strike({kKill, {"c1-filemanager"}});
  world.run_for(3s);
  const auto reply = world.get("/watch/new.m3u8");
  CHECK(reply.head.status == 503);
  CHECK(contains(reply.body, "the cluster c1 is down"));
  CHECK(world.get("/watch/other.m3u8").head.status == 404);
  world.host().tap(nullptr);
  CHECK(world.get("/api/titles").head.headers["Nadcast-Silent-Clusters"] == "c1");
  world.strike({kHeal, {"all"}});
  world.run_for(3s);
  CHECK(!world.get("/api/titles").head.headers.contains("Nadcast-Silent-Clusters"));
}

TEST_CASE("a title is removed while a cluster is away, and does not return with it") {
  World world(three_clusters());
  world.store("hit", {});
  replicate(world, "hit");
  world.store("rare", {});
  const std::string home = holders_of(world, "rare").at(0);
  world.run_for(2s);
  SUBCASE("killed") {
    world.strike({kKill, {home}});
  }
  SUBCASE("frozen") {
    world.strike({kFreeze, {home}});
  }
  for (const char* name : {"hit", "rare"}) CHECK(world.remove(name).ok());
  CHECK(world.titles().empty());

  // The others keep their tombstones for it, and no gateway has to remember.
  world.run_for(5min);
  world.strike({kRestart, {"gateway", home == "c1" ? "c2" : "c1"}});
  world.run_for(5s);
  world.strike({kHeal, {"all"}});
  for (int i = 0; i < 50; ++i, world.run_for(100ms)) {
    CHECK(world.titles().empty());
    CHECK_FALSE(world.get("/watch/rare.m3u8").ok());
  }
  world.await([&] { return world.total("used_bytes") == 0; });
  for (const char* cluster : {"0", "1", "2"})
    world.await(
        [&] { return world.status(std::string("/clusters/") + cluster + "/tombstones") == "0"; });
  world.store("hit", {});
}

TEST_CASE("a title that has lost more than R disks is restored from its replica") {
  World world(three_clusters());
  world.store("hit", {});
  replicate(world, "hit");
  world.strike({kWipe, {"c1-nad1", "c1-nad2"}});
  world.run_for(5s);
  world.await_healed();
  CHECK(holders_of(world, "hit").at(0) == "c1");
  CHECK(world.status("/replication/replicas") == "2");
  CHECK(world.is_whole("hit", {"c2-filemanager", "c3-filemanager", "c1-nad3"}));
}

TEST_CASE("a title whose own shards are lost plays from its replica") {
  World world(three_clusters());
  world.store("hit", {});
  replicate(world, "hit");
  world.strike({kWipe, {"c1-nad1", "c1-nad2"}});
  world.run_for(3s);
  CHECK(cluster_of(admit(world, "hit")) != "c1");
  CHECK(world.is_whole("hit"));
}

TEST_CASE("a viewer who waits for a cluster that loses its disks is soon told") {
  World world(three_clusters(configured("disk_streams=1 disk_cache_mb=0 batching=false")));
  world.store("film", {});
  for (int i = 0; i < 3; ++i) admit(world, "film");
  world.strike({kFreeze, {"c1-nad1", "c1-nad2"}});
  const Time asked = world.now();
  CHECK(contains(world.get("/watch/film.m3u8").problem(), "these are down"));
  CHECK(world.now() - asked < 3s);
}

TEST_CASE("puts pass over a cluster that is full") {
  World world(three_clusters());
  world.strike({kFull, {"c1-nad1"}});
  CHECK(world.put("a", SyntheticTitle({}, 1)).head.status == 507);
  for (const char* name : {"a", "b", "c"}) world.store(name, {});
  CHECK(holders_of(world, "c") == Names{"c2"});
}

TEST_CASE("a name is not given twice, though two puts were sent to different clusters") {
  World world(three_clusters());
  const auto place_of = [&] {
    std::string location;
    world.host().request(
        "gateway", {"PUT", "/api/titles/dup", SimCluster::with_token()}, {},
        [&](const HttpResponse& got) { location = got.head.headers.at("Location"); });
    world.run_for(1s);
    return location;
  };
  const std::string first = place_of();
  world.store("other", {});
  const std::string second = place_of();
  REQUIRE(first.starts_with("http://c1"));
  REQUIRE(second.starts_with("http://c2"));
  CHECK(world.fetch({"PUT", first}, SyntheticTitle({}, 1).upload()).head.status == 201);
  CHECK(world.fetch({"PUT", second}, SyntheticTitle({}, 2).upload()).head.status == 409);
}

TEST_CASE("a cold replica is dropped, but never the last copy") {
  World world(three_clusters(configured("popularity_half_life_s=10 replica_idle_s=60")));
  world.store("hit", {});
  const uint64_t one_copy = world.sum_over_disks("used_bytes");
  replicate(world, "hit");

  SUBCASE("while its own cluster is down, the replicas stay") {
    world.strike({kKill, {"c1"}});
    world.run_for(10min);
    CHECK(world.status("/replication/replicas") == "2");
    CHECK(world.is_whole("hit"));
    world.strike({kHeal, {"all"}});
  }
  SUBCASE("at once") {}
  world.await([&] { return holders_of(world, "hit") == Names{"c1"}; }, 5min);
  world.run_for(10min);
  CHECK(world.total("used_bytes") == one_copy);
  CHECK(world.is_whole("hit"));
  replicate(world, "hit");
}

TEST_CASE("a removal or a power cut at any moment of a replication leaves nothing half done") {
  for (size_t at = 1; at < 60; at += 3) {
    CAPTURE(at);
    World world(three_clusters(), at);
    world.store("hit", {.segments = 4});
    size_t steps = 0;
    world.host().tap([&](const SentMessage& sent) {
      steps += sent.type == Type::WRITTEN || sent.type == Type::DONE ||
               sent.type == Type::PUT_BEGUN || sent.type == Type::ENTRIES_STORED;
      return true;
    });
    announce(world, "hit");
    world.run_until([&] { return steps >= at; }, 10s);
    if (at % 2 == 0) {
      world.strike({kRestart, {"all"}});
      world.await_healed();
      replicate(world, "hit");
      CHECK(world.is_whole("hit", {"c1-filemanager", "c2-filemanager", "c3-nad1"}));
    }
    REQUIRE(world.remove("hit").ok());
    world.run_for(1min);
    CHECK(world.titles().empty());
    CHECK(world.total("used_bytes") == 0);
  }
}

TEST_CASE("two gateways run at once") {
  Config config = three_clusters(configured("replica_idle_s=5"));
  config.nodes.push_back({"second", NodeRole::kGateway});
  World world(config);
  const SyntheticTitle& title = world.store("hit", {});

  SUBCASE("both wish for the same replicas") {
    announce(world, "hit", "http://second");
    replicate(world, "hit");
    CHECK(world.status("/replication/replicas") == "2");
  }
  SUBCASE("a replica stays while either finds it popular") {
    replicate(world, "hit");
    world.host().tap([](const SentMessage& sent) {
      REQUIRE(sent.type != Type::HEAL);
      return true;
    });
    world.run_for(1min);
  }
  SUBCASE("of two puts of one name, one is refused") {
    std::multiset<unsigned> statuses;
    for (const char* gateway : {"http://gateway", "http://second"}) {
      world.send({"PUT", gateway + std::string("/api/titles/new"), SimCluster::with_token()},
                 title.upload(), [&](const auto& reply) { statuses.insert(reply.head.status); });
    }
    REQUIRE(world.run_until([&] { return statuses.size() == 2; }, 1min));
    CHECK(statuses == std::multiset<unsigned>{201, 409});
  }
  SUBCASE("one serves without the other") {
    world.strike({kKill, {"gateway"}});
    CHECK(world.get("http://second/watch/hit.m3u8").ok());
    CHECK((world.get("http://second/watch/hit.mp4").body == title.mp4()));
  }
}

}  // namespace
}  // namespace nadcast::test
