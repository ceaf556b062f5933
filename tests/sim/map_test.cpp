// Nodes join and leave a running cluster, and the map outlives every process.
#include "http/join_request.hpp"
#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

using enum FaultKind;
using enum NodeRole;

void await_standing(World& world, const std::string& name, const std::string& standing) {
  world.await([&] { return world.status_of_member(name, "standing") == standing; });
}

World::Reply post_node(World& world, const std::string& json,
                       const std::string& secret = World::kSecret,
                       const HttpHeaders& headers = {}) {
  return world.fetch({"POST", join_target(json, secret), headers}, Bytes::copy_of(json));
}

TEST_CASE(
    "a cluster grows from 6 disks to 9, loses its file manager and four disks, and nobody stalls") {
  Config config = with_nodes(uniform_nodes(1, 2, 6), configured("rebuild_after_s=5"));
  config.add_standbys(1);
  World world(config, 1, {nad("nad7"), nad("nad8"), nad("nad9")});
  for (const char* title : {"a", "b"}) {
    world.store(title, {.segments = 90});
    for (const Duration start : {0s, 20s}) world.play(title, 4s, start);
  }
  world.run_for(8s);
  for (const char* disk : {"nad7", "nad8", "nad9"}) REQUIRE(world.ask_to_join(disk).ok());
  world.await([&] { return world.by_disk("titles") == std::vector<uint64_t>(9, 2); });

  world.strike({kKill, {"filemanager"}});
  world.run_for(5s);
  world.strike({kKill, {"nad1", "nad8"}});
  await_standing(world, "nad8", "out");
  REQUIRE(world.await_health("ok"));
  REQUIRE(world.streams() == 4);
  world.strike({kKill, {"nad2", "nad9"}});
  world.run_until_players_finish();
  CHECK(world.stalls() + world.failures() == 0);
  CHECK((world.is_whole("a") && world.is_whole("b")));
}

TEST_CASE("every role joins, and all are still there after a power cut") {
  const std::vector<NodeConfig> joiners{
      nad("nad7"),
      {"net3", kNetwork},
      {"spare", kFileManager},
      {"gateway2", kGateway},
      {.name = "array", .role = kStorage, .disks = {{"left"}, {"right"}}}};
  World world({}, 1, joiners);
  world.store("film", {});
  for (const NodeConfig& node : joiners) REQUIRE(world.ask_to_join(node.name).ok());
  world.await([&] { return world.by_disk("titles") == std::vector<uint64_t>(11, 1); });

  world.strike({kRestart, {"all"}});
  REQUIRE(world.await_health("ok"));
  for (const NodeConfig& node : joiners) CHECK(world.status_of_member(node.name, "state") == "up");
  world.strike({kKill, {"filemanager", "net1", "net2", "nad1", "nad2"}});
  world.run_for(5s);
  CHECK((world.get("http://gateway2/watch/film.mp4").body == world.title("film").mp4()));
}

TEST_CASE(
    "a joiner is refused, with the cause, for its secret, its token, its name or its cluster") {
  World world;
  const std::string disk = R"({"name": "new", "role": "nad", "control": "new:1"})";
  const auto refusal = [&](const World::Reply& reply) {
    return fmt::format("{} {}", reply.head.status, reply.problem());
  };
  CHECK(contains(refusal(post_node(world, disk, "wrong")), "401 the node's secret"));
  CHECK(contains(
      refusal(post_node(
          world, R"({"name": "new", "role": "network", "control": "new:1", "http": "new:2"})")),
      "401 this needs the cluster's token"));
  CHECK(
      contains(refusal(post_node(world, R"({"name": "nad1", "role": "nad", "control": "new:1"})")),
               "409 the name nad1 is in use by a node that is up"));
  CHECK(contains(
      refusal(post_node(world, R"({"name": "storage1a", "role": "nad", "control": "new:1"})")),
      "409 the name storage1a is in use by a node with the role storage"));
  CHECK(contains(
      refusal(post_node(
          world, R"({"name": "new", "role": "nad", "control": "new:1", "cluster": "east"})")),
      "404 there is no cluster east"));
  const std::string array =
      R"({"name": "s", "role": "storage", "control": "s:1", "disks": [{"name": "a"})";
  CHECK(contains(refusal(post_node(world, array + R"(, {"name": "a"}]})")),
                 "400 it uses the name a twice"));
  std::string large = array;
  for (int i = 0; i < 20; ++i) large += fmt::format(R"(, {{"name": "d{}"}})", i);
  CHECK(contains(refusal(post_node(world, large + "]}")), "409 no title could be stored"));
  CHECK(world.status("/clusters/0/map_version") == "0");

  CHECK(post_node(world, disk).ok());
  CHECK(post_node(world, disk).ok());
  CHECK(world.status("/clusters/0/map_version") == "1");
}

TEST_CASE("a whole new cluster joins, takes titles, and shares one set of names") {
  std::vector<NodeConfig> joiners{{.name = "east-manager", .role = kFileManager, .cluster = "east"},
                                  {.name = "east-net", .role = kNetwork, .cluster = "east"}};
  for (int i = 1; i <= 6; ++i) joiners.push_back(nad(fmt::format("east{}", i), "east"));
  World world({}, 1, joiners);
  world.store("old", {});
  bool restarts = false;
  SUBCASE("undisturbed") {}
  SUBCASE("though its file manager restarts after each node") {
    restarts = true;
  }
  for (const NodeConfig& node : joiners) {
    const World::Reply reply = world.ask_to_join(node.name);
    REQUIRE_MESSAGE(reply.ok(), reply.problem());
    if (restarts) world.strike({kRestart, {"east-manager"}});
  }
  REQUIRE(world.await_health("ok"));
  world.run_for(3s);
  world.store("new", {});
  CHECK(world.status("/clusters/1/titles") == "1");
  CHECK(
      world.put("old?disks=east1,east2,east3,east4,east5,east6", world.title("new")).head.status ==
      409);

  world.strike({kRestart, {"all"}});
  world.await([&] { return world.status("/health") == "ok" && world.status("/titles") == "2"; });
  CHECK((world.is_whole("old") && world.is_whole("new")));

  // A gateway starts from its file, which knows only the first cluster.
  world.strike({.kind = kLoss, .targets = {"gateway"}, .rate = 1, .messages = {"map"}});
  world.strike({kRestart, {"gateway"}});
  world.run_for(1s);
  CHECK(world.get("/api/titles/old").ok());
  for (const char* target : {"/api/titles/new", "/api/titles"})
    CHECK(world.get(target).head.status == 503);
}

TEST_CASE("a cluster that was begun by mistake goes when its file manager is retired") {
  World world({}, 1, {{.name = "spare", .role = kFileManager, .cluster = "mian"}});
  REQUIRE(world.ask_to_join("spare").ok());
  world.run_for(3s);
  CHECK(contains(world.status("/problem"), "needs 6 disks"));
  REQUIRE(world.ask_to_retire({"spare"}).ok());
  world.run_for(5s);
  CHECK(world.status("/health") == "ok");
  CHECK(world.status_of_member("spare", "state").empty());
}

TEST_CASE("a cluster that has joined and is lost can be given up, and cannot come back") {
  std::vector<NodeConfig> joiners{{.name = "east-manager", .role = kFileManager, .cluster = "east"},
                                  {.name = "east-net", .role = kNetwork, .cluster = "east"}};
  for (int i = 1; i <= 6; ++i) joiners.push_back(nad(fmt::format("east{}", i), "east"));
  World world({}, 1, joiners);
  world.store("old", {});
  for (const NodeConfig& node : joiners) REQUIRE(world.ask_to_join(node.name).ok());
  REQUIRE(world.await_health("ok"));
  world.run_for(3s);
  const auto give_up = [&](const char* name) {
    return world.change("POST", "/api/retire", fmt::format(R"({{"cluster": "{}"}})", name));
  };
  CHECK(contains(give_up("east").problem(), "is serving"));
  CHECK(contains(give_up("main").problem(), "is the first cluster"));
  CHECK(give_up("west").head.status == 404);

  for (const NodeConfig& node : joiners) world.strike({kKill, {node.name}});
  world.strike({kRestart, {"filemanager"}});
  world.run_for(5s);
  CHECK(world.put("new", world.title("old")).head.status == 503);
  REQUIRE(give_up("east").ok());
  REQUIRE(world.await_health("ok"));
  world.await([&] { return contains(world.get("/api/events").body, "east is retired"); });
  world.store("new", {});
  CHECK(world.change("DELETE", "/api/titles/old").ok());
  world.await([&] { return world.status("/clusters/0/tombstones") == "0"; });
  CHECK(contains(world.ask_to_join("east-manager").problem(), "has been retired"));
}

TEST_CASE("of two joiners of one name that start together, the second is refused") {
  World world;
  const auto join_at = [&](int port) {
    return post_node(world,
                     fmt::format(R"({{"name":"twin","role":"nad","control":"twin:{}"}})", port));
  };
  REQUIRE(join_at(1).ok());
  CHECK(contains(join_at(2).problem(), "is in use"));
  world.run_for(3s);
  CHECK(join_at(2).ok());
}

TEST_CASE("an edit of the file does not retire the disks that the code needs") {
  World world(with_nodes(uniform_nodes(1, 1, 7)));
  REQUIRE(world.ask_to_retire({"nad1"}).ok());
  REQUIRE(world.set_retired({"nad2"}));
  REQUIRE(world.await_health("ok"));
  CHECK(world.status_of_member("nad2", "standing") == "in");
  CHECK(world.status_of_member("filemanager", "has_other_file") == "true");
  world.store("film", {});
}

TEST_CASE("an edit of the file retires a disk though another is out for the moment") {
  World world(with_nodes(uniform_nodes(1, 1, 7), configured("rebuild_after_s=3")));
  world.strike({.kind = kKill, .targets = {"nad1"}, .lasts = 10s});
  await_standing(world, "nad1", "out");
  REQUIRE(world.set_retired({"nad2"}));
  await_standing(world, "nad2", "retired");
}

TEST_CASE("a retired network node gets no newcomers, and is done when its viewers are") {
  World world;
  world.store("film", {.segments = 10});
  for (const Duration start : {0s, 4s}) world.play("film", 2s, start);
  world.run_for(3s);
  REQUIRE(world.ask_to_retire({"net1"}).ok());
  CHECK(world.status_of_member("net1", "standing") == "retiring");
  for (int i = 0; i < 4; ++i) CHECK(contains(world.get("/watch/film.mp4").url, "//net2/"));
  await_standing(world, "net1", "retired");
  world.run_until_players_finish();
  CHECK(world.stalls() + world.failures() == 0);
  world.strike({kKill, {"net1"}});
  world.run_for(5s);
  CHECK(world.status("/health") == "ok");
}

TEST_CASE("every disk of the file can be replaced by joiners, which then carry the cluster alone") {
  World world(with_nodes(uniform_nodes(1, 1, 3), configured("data_shards=2 parity_shards=1")), 1,
              {nad("x"), nad("y"), nad("z")});
  world.store("film", {});
  CHECK(contains(world.ask_to_retire({"nad1"}).problem(), "too few disks would be left"));
  for (const char* disk : {"x", "y", "z"}) REQUIRE(world.ask_to_join(disk).ok());
  REQUIRE(world.ask_to_retire({"nad1", "nad2", "nad3"}).ok());
  for (const char* disk : {"nad1", "nad2", "nad3"}) await_standing(world, disk, "retired");

  world.strike({kKill, {"nad1", "nad2", "nad3"}});
  world.strike({kRestart, {"filemanager"}});
  REQUIRE(world.await_health("ok"));
  CHECK(world.is_whole("film", {"x"}));
}

TEST_CASE("a joiner that is retired and switched off leaves the map") {
  World world({}, 1, {nad("nad7")});
  REQUIRE(world.ask_to_join("nad7").ok());
  world.await([&] { return world.status_of_member("nad7", "state") == "up"; });
  REQUIRE(world.ask_to_retire({"nad7"}).ok());
  await_standing(world, "nad7", "retired");
  world.strike({kKill, {"nad7"}});
  await_standing(world, "nad7", "");
  CHECK(world.status("/health") == "ok");
}

TEST_CASE("an edit of the file changes a stored map, and undoes nothing else") {
  World world({}, 1, {nad("nad7")});
  REQUIRE(world.ask_to_join("nad7").ok());
  REQUIRE(world.ask_to_retire({"nad1"}).ok());
  REQUIRE(world.set_retired({"nad2"}));
  for (const char* disk : {"nad1", "nad2"}) await_standing(world, disk, "retired");
  await_standing(world, "nad7", "in");
  CHECK(world.status_of_member("nad3", "has_other_file") == "true");
  CHECK(world.status_of_member("filemanager", "has_other_file") == "false");
  CHECK(world.status("/health") == "ok");
}

TEST_CASE("an edit of the file takes effect while a file manager that has none is active") {
  World world({}, 1, {{"spare", kFileManager}});
  REQUIRE(world.ask_to_join("spare").ok());
  world.await([&] { return world.status_of_member("spare", "state") == "up"; });
  world.strike({.kind = kKill, .targets = {"filemanager"}, .lasts = 5s});
  world.run_for(7s);
  REQUIRE(world.status_of_member("spare", "active") == "true");

  REQUIRE(world.set_retired({"nad2"}));
  await_standing(world, "nad2", "retired");
  REQUIRE(world.set_retired({}));
  await_standing(world, "nad2", "in");
  CHECK(world.status_of_member("spare", "active") == "true");
}

}  // namespace
}  // namespace nadcast::test
