// The catalog at size: few voters, pages, and the dropping of tombstones.
#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

using enum FaultKind;
using Names = std::vector<std::string>;

Config with_disks(int disks, Config config = {}) {
  std::erase_if(config.nodes, [](const NodeConfig& node) { return !node.disks.empty(); });
  for (int i = 1; i <= disks; ++i) config.nodes.push_back(nad("nad" + std::to_string(i)));
  return config;
}

Names voters_of(World& world) {
  Names voters;
  const auto status = nlohmann::json::parse(world.get("/api/status").body);
  for (const auto& disk : status.at("disks")) {
    if (disk.at("voter")) voters.push_back(disk.at("name"));
  }
  return voters;
}

// Twelve disks, of which the last five do not vote.
void trim_voters(World& world) {
  world.store_file("first", 1000, "disks=nad1,nad2,nad3");
  world.await([&] { return voters_of(world).size() == 7; });
  world.run_for(2s);
  REQUIRE(world.status_of_member("nad8", "voter") == "false");
}

void await_no_tombstones(World& world) {
  world.await([&] { return world.status("/clusters/0/tombstones") == "0"; });
}

TEST_CASE("a change is stored on the voters and on the title's own disks, and on no other") {
  World world(with_disks(12));
  trim_voters(world);
  std::set<std::string> told;
  world.host().tap([&](const SentMessage& sent) {
    if (sent.type == Type::STORE_ENTRIES) told.emplace(sent.to);
    return true;
  });
  const std::string bytes = world.store_file("notes", 1000, "disks=nad1,nad11,nad12");
  world.host().tap(nullptr);
  CHECK(told == std::set<std::string>{"nad1", "nad2", "nad3", "nad4", "nad5", "nad6", "nad7",
                                      "nad11", "nad12"});

  world.kill_all();
  world.start_all();
  world.strike({kKill, {"nad1", "nad2", "nad3"}});
  world.await([&] { return world.get("/api/files/notes").body == bytes; });
}

TEST_CASE("a voter that stays silent is replaced, so that three more can be lost") {
  World world(with_disks(12));
  trim_voters(world);
  const std::string bytes = world.store_file("notes", 1000, "disks=nad10,nad11,nad12");
  world.strike({kKill, {"nad1", "nad2"}});
  world.await([&] {
    return voters_of(world) == Names{"nad3", "nad4", "nad5", "nad6", "nad7", "nad8", "nad9"};
  });
  world.strike({kKill, {"nad3", "nad4", "nad5"}});
  world.strike({kRestart, {"filemanager"}});
  world.await([&] { return world.get("/api/files/notes").body == bytes; });
}

TEST_CASE("a disk that was away while a tombstone came and went revives nothing") {
  World world(with_disks(12));
  trim_voters(world);
  std::string away = "nad12";
  SUBCASE("one that does not vote") {}
  SUBCASE("a voter") {
    away = "nad7";
  }
  const std::string disks = "disks=nad10,nad11," + away;
  const std::string kept = world.store_file("kept", 1000, disks);
  const uint64_t used = world.sum_over_disks("used_bytes");
  world.store_file("gone", 1000, disks);
  world.strike({kKill, {away}});
  world.run_for(3s);
  REQUIRE(world.change("DELETE", "/api/files/gone").ok());
  CHECK(world.status("/clusters/0/tombstones") == "2");
  await_no_tombstones(world);
  world.run_for(2s);

  world.kill_all();
  world.start_all();
  world.await_healed();
  CHECK(world.get("/api/files/gone").head.status == 404);
  CHECK(world.get("/api/files/kept").body == kept);
  world.await([&] { return world.total("used_bytes") == used; });
}

TEST_CASE("the disks drop their tombstones too") {
  World world;
  for (int i = 0; i < 20; ++i) {
    world.store_file("notes", 10);
    REQUIRE(world.change("DELETE", "/api/files/notes").ok());
  }
  await_no_tombstones(world);
  world.run_for(2s);
  size_t inventories = 0;
  world.host().tap([&](const SentMessage& sent) {
    if (sent.type != Type::INVENTORY) return true;
    ++inventories;
    with_envelope(sent,
                  [](auto message) { CHECK(message.getInventory().getTombstones().size() == 0); });
    return true;
  });
  world.kill_all();
  world.start_all();
  world.await([&] { return inventories >= 6; });
  world.host().tap(nullptr);
}

TEST_CASE("titles outlast the wiping of every voter, if their own disks do") {
  World world(with_disks(12));
  trim_voters(world);
  const std::string bytes = world.store_file("notes", 1000, "disks=nad10,nad11,nad12");
  REQUIRE(world.change("DELETE", "/api/files/first").ok());
  await_no_tombstones(world);
  const std::string later = world.store_file("later", 1000, "disks=nad10,nad11,nad12");

  world.strike({kKill, {"filemanager", "nad10", "nad11", "nad12"}});
  world.strike({kWipe, {"nad1", "nad2", "nad3", "nad4", "nad5", "nad6", "nad7"}});
  for (int term = 0; term < 2; ++term) {
    world.strike({kRestart, {"filemanager"}});
    world.run_for(5s);
    world.store_file("other", 1000);
    REQUIRE(world.change("DELETE", "/api/files/other").ok());
    world.run_for(30s);
  }
  world.strike({kHeal, {"all"}});
  world.await([&] { return world.get("/api/files/notes").body == bytes; });
  CHECK(world.get("/api/files/later").body == later);
}

TEST_CASE("a put that was given up is not entered after its tombstone has gone") {
  World world;
  std::optional<Record<wire::Envelope>> finish;
  world.host().tap([&](const SentMessage& sent) {
    if (sent.type != Type::FINISH_PUT) return true;
    with_envelope(sent, [&](auto message) { finish.emplace(message); });
    return false;
  });
  world.send({"PUT", "/api/files/notes", SimCluster::with_token()}, Bytes::copy_of("text"),
             [](const auto& /*reply*/) {});
  world.await([&] { return finish.has_value(); });
  const std::string node = (*finish)->getFrom();
  world.strike({kPartition, {node}});
  world.await([&] { return world.status("/clusters/0/tombstones") != "0"; });
  await_no_tombstones(world);
  world.strike({kRestart, {"filemanager"}});
  world.run_for(3s);

  size_t repeats = 0;
  world.host().tap([&](const SentMessage& sent) {
    repeats += sent.type == Type::FINISH_PUT ? 1 : 0;
    return true;
  });
  world.strike({kHeal, {"all"}});
  world.run_for(3s);
  world.host().tap(nullptr);
  CHECK(repeats > 0);
  CHECK(world.get("/api/files/notes").head.status == 404);
}

TEST_CASE("a large catalog travels in pages, and a standby takes over without fetching it") {
  constexpr size_t kFiles = 9000;
  Config config;
  config.add_standbys(1);
  World world(config);
  for (size_t stored = 0, sent = 0; sent < kFiles;) {
    for (size_t i = 0; i < 200; ++i, ++sent) {
      world.send({"PUT", fmt::format("/api/files/{:05}", sent), SimCluster::with_token()}, {},
                 [&](const auto& reply) { stored += reply.ok() ? 1 : 0; });
    }
    world.await([&] { return stored == sent; });
  }
  world.run_for(2s);
  size_t largest = 0;
  size_t fetches = 0;
  world.host().tap([&](const SentMessage& sent) {
    largest = std::max(largest, sent.packet.size());
    fetches += sent.type == Type::FETCH_ENTRIES ? 1 : 0;
    return true;
  });
  world.strike({kKill, {"filemanager"}});
  world.await([&] { return world.status("/titles") == std::to_string(kFiles); });
  CHECK(fetches == 0);

  world.kill_all();
  world.start_all();
  world.await_healed();
  CHECK(fetches > 1);
  CHECK(nlohmann::json::parse(world.get("/api/files").body).size() == kFiles);
  const auto page = nlohmann::json::parse(world.get("/api/files?limit=2&after=00041").body);
  REQUIRE(page.size() == 2);
  CHECK(page[0].at("name") == "00042");
  CHECK(world.get("/api/files?limit=0").head.status == 400);
  CHECK(largest < 600 * kKiB);
  world.host().tap(nullptr);
}

TEST_CASE("a write that comes after its title's tombstone has gone is freed all the same") {
  World world;
  const uint64_t empty = world.sum_over_disks("used_bytes");
  world.strike(
      {.kind = kDelay, .targets = {"all"}, .delay = 30s, .lasts = 1s, .messages = {"write"}});
  world.store_file("short-lived", 100'000);
  REQUIRE(world.change("DELETE", "/api/titles/short-lived").ok());
  await_no_tombstones(world);
  REQUIRE(world.sum_over_disks("used_bytes") == empty);
  world.await([&] { return world.total("used_bytes") > empty; });
  world.await([&] { return world.total("used_bytes") == empty; });
}

}  // namespace
}  // namespace nadcast::test
