// Plain files, and the groups of disks that they lie on.
#include <doctest/doctest.h>

#include <nlohmann/json.hpp>

#include "tests/sim/world.hpp"
#include "tests/support/shell.hpp"

namespace nadcast::test {
namespace {

using enum FaultKind;
using Names = std::vector<std::string>;

nlohmann::json entry_of(World& world, const std::string& name) {
  return nlohmann::json::parse(world.get("/api/titles/" + name).body);
}

bool holds(World& world, const std::string& name, const std::string& bytes) {
  const World::Reply reply = world.get("/api/files/" + name);
  return reply.ok() && reply.body == bytes;
}

TEST_CASE("files of any size come back byte for byte, after a power cut and without two disks") {
  World world;
  std::map<std::string, std::string> files;
  for (const size_t size :
       {0UL, 1UL, 4095UL, 64 * kKiB, 2 * kMiB - 1, 2 * kMiB, 2 * kMiB + 1, 21 * kMiB})
    files[std::to_string(size)] = world.store_file(std::to_string(size), size);
  world.strike({kRestart, {"all"}});
  world.await_healed();
  for (const char* disk : {"nad1", "nad4"}) world.host().kill(disk);
  for (const auto& [name, bytes] : files) CHECK_MESSAGE(holds(world, name, bytes), name);

  world.start_all();
  for (const auto& [name, bytes] : files) CHECK(world.change("DELETE", "/api/files/" + name).ok());
  CHECK(world.sum_over_disks("used_bytes") == 0);
}

TEST_CASE("a range of a file") {
  World world;
  const std::string bytes = world.store_file("data", 5 * kMiB);
  world.store_file("empty", 0);
  const auto range = [&](const char* name, const char* header) {
    return world.fetch({"GET", std::string("/api/files/") + name, {{"range", header}}});
  };
  CHECK((range("data", "bytes=2000000-3000000").body == bytes.substr(2'000'000, 1'000'001)));
  CHECK(range("data", "bytes=-3").body == bytes.substr(bytes.size() - 3));
  CHECK(range("data", "bytes=5242880-").head.status == 416);
  CHECK(range("empty", "bytes=0-").head.status == 416);
}

TEST_CASE("files and titles share their names, but not their routes") {
  World world;
  world.store("film", {});
  world.store_file("notes", 10);
  CHECK(world.titles() == Names{"film"});
  CHECK(world.change("PUT", "/api/files/film", "x").head.status == 409);
  CHECK(contains(world.get("/watch/notes.m3u8").body, "/api/files/notes"));
  CHECK(contains(world.change("DELETE", "/api/files/film").body, "is a title"));
  CHECK(world.fetch({"PUT", "/api/files/more"}).head.status == 401);
  CHECK(world.is_whole("film"));
}

TEST_CASE("with signed links, a file needs one too") {
  World world(configured("signed_links=true"));
  const std::string bytes = world.store_file("notes", 10);
  CHECK(world.get("/api/files/notes").head.status == 401);
  CHECK(world.get(nlohmann::json::parse(world.change("GET", "/api/links/notes").body).at("url"))
            .body == bytes);
}

TEST_CASE("a file is repaired, and leaves a retired disk with its code and its group's size") {
  World world;
  const std::string bytes =
      world.store_file("data", 3 * kMiB, "disks=nad1,nad2,nad3,nad4&parity_shards=1");
  world.store_file("empty", 0, "disks=nad1,nad2,nad3");
  world.strike({kWipe, {"nad2"}});
  world.await([&] { return world.total("repaired_shards") > 0; });
  world.await_healed();
  world.host().kill("nad3");
  CHECK(holds(world, "data", bytes));
  world.start_all();

  REQUIRE(world.set_retired({"nad1"}));
  world.await([&] { return world.status("/health") == "ok" && world.by_disk("titles")[0] == 0; });
  const nlohmann::json moved = entry_of(world, "data");
  CHECK(moved["data_shards"] == 3);
  CHECK(moved["parity_shards"] == 1);
  CHECK(moved["disks"] == 4);
  CHECK(holds(world, "data", bytes));
  CHECK(holds(world, "empty", ""));
}

TEST_CASE("a popular file is copied to another cluster") {
  World world(with_nodes(uniform_nodes(2, 1, 6)));
  const std::string bytes = world.store_file("data", kMiB);
  REQUIRE(world.change("POST", "/api/titles/data/demand?viewers=100").ok());
  world.await([&] {
    return nlohmann::json::parse(world.get("/api/files").body)[0]["clusters"].size() == 2;
  });
  world.host().kill(world.config().file_manager().name);
  CHECK(holds(world, "data", bytes));
}

TEST_CASE("the code and the group follow from the size, unless the put says otherwise") {
  World world(with_nodes(uniform_nodes(1, 1, 16)));
  int files = 0;
  const auto shape = [&](size_t size, const char* query = "") {
    const std::string name = std::to_string(++files);
    world.store_file(name, size, query);
    const nlohmann::json entry = entry_of(world, name);
    return std::vector<int>{entry["data_shards"], entry["parity_shards"], entry["disks"]};
  };
  CHECK(shape(100) == std::vector{4, 2, 6});
  CHECK(shape(10'000) == std::vector{1, 2, 3});
  CHECK(shape(kMiB) == std::vector{4, 2, 6});
  CHECK(shape(60 * kMiB) == std::vector{4, 2, 8});
  CHECK(shape(kMiB, "group_size=3") == std::vector{1, 2, 3});
  CHECK(shape(kMiB, "data_shards=9&parity_shards=0&group_size=12") == std::vector{9, 0, 12});
}

TEST_CASE("a layout that cannot be had is refused with the cause") {
  World world;
  for (const auto& [query, cause] : {std::pair("group_size=9", "there are 8"),
                                     {"disks=nad1,nad9", "no disk"},
                                     {"disks=nad1,nad2,nad1", "named twice"},
                                     {"disks=nad1&group_size=1", "do not go together"},
                                     {"parity_shards=-1", "from 0 to 16"},
                                     {"data_shards=7&parity_shards=2", "9"}}) {
    const World::Reply reply = world.change("PUT", std::string("/api/files/x?") + query, "bytes");
    CHECK_MESSAGE(reply.head.status == 400, query);
    CHECK_MESSAGE(contains(reply.body, cause), reply.body);
  }
  CHECK(world.sum_over_disks("used_bytes") == 0);
}

TEST_CASE("groups keep the disks' space even") {
  World world(with_nodes(uniform_nodes(1, 1, 16)));
  for (size_t file = 1; file <= 100; ++file)
    world.store_file(std::to_string(file), file * 7919 % 100 * 10'000);
  world.sum_over_disks("used_bytes");
  const auto [least, most] = std::ranges::minmax(world.by_disk("used_bytes"));
  CHECK(static_cast<double>(most) < 1.1 * static_cast<double>(least));
}

TEST_CASE("a new group keeps away from disks that streams have booked") {
  World world(
      with_nodes(uniform_nodes(1, 1, 12),
                 configured("device=atlas3 placement=groups group_size=6 disk_cache_mb=0")));
  const SyntheticTitle::Shape shape{.mean_segment_bytes = kPaperSegmentBytes};
  for (const char* title : {"a", "b"}) world.store(title, shape);
  const bool plays_a = [] {
    SUBCASE("of one title") {
      return true;
    }
    SUBCASE("or of the other") {}
    return false;
  }();
  world.play(plays_a ? "a" : "b");
  world.run_for(5s);
  world.store_file("data", kMiB);
  CHECK(entry_of(world, "data")["group"].get<std::set<std::string>>() ==
        entry_of(world, plays_a ? "b" : "a")["group"].get<std::set<std::string>>());
}

}  // namespace
}  // namespace nadcast::test
