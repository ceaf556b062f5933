// A cluster in which one disk's index is damaged.
#include "tests/nad_node/index_edits.hpp"
#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

using enum FaultKind;

const std::vector<std::string> kTitles{"film", "short"};

// Two titles and a removed one.
struct Library : World {
  explicit Library(Config config = {}, uint64_t seed = 1) : World(std::move(config), seed) {
    store("gone", {.segments = 4});
    store("film", {.segments = 20, .variation = 0.5});
    store("short", {.segments = 4});
    REQUIRE(remove("gone").ok());
    run_for(1s);
    used = by_disk("used_bytes");
    host().tap_log([this](const std::string& actor, const std::string& line) {
      if (contains(line, "index was damaged")) complainers.insert(actor);
    });
    host().tap_failures([this](const std::string& actor, auto& /*why*/) { failed.insert(actor); });
  }

  // With `is_cold` the whole cluster is down meanwhile.
  void damage(const std::string& sql, bool has_checksums, bool is_cold) {
    is_cold ? kill_all() : host().kill("nad1");
    if (!has_checksums) strip_checksums(host().device("nad1"));
    edit_index(host().device("nad1"), sql);
    is_cold ? start_all() : host().start("nad1");
  }

  // After a whole pass of the scrub, and the time in which shards without a record are given up.
  void check_healed() {
    run_for(1min);
    await_healed();
    const uint64_t repaired = total("repaired_shards");
    run_for(1min);
    CHECK(total("repaired_shards") == repaired);
    CHECK(repaired == by_disk("repaired_shards")[0]);
    CHECK(by_disk("used_bytes") == used);
    CHECK(titles() == kTitles);
    CHECK(status("/health") == "ok");
  }

  void check_named() {
    CHECK(status("/disks/0/index_damaged") == "true");
    CHECK(contains(get("/healthz").body, "damaged_indexes"));
    CHECK(status("/damaged_indexes") == R"(["nad1"])");
    CHECK(complainers == std::set<std::string>{"nad1"});
  }

  // New shards must not land on old ones, and nad1's must do for two other disks.
  void check_redundant() {
    store("later", {.segments = 8});
    for (const char* title : {"film", "short", "later"}) CHECK(is_whole(title, {"nad2", "nad3"}));
  }

  std::vector<uint64_t> used;
  std::set<std::string> complainers;
  std::set<std::string> failed;
};

TEST_CASE("each kind of damage is named and healed, and harms nobody else") {
  const std::string second = " WHERE offset = (SELECT offset FROM shards ORDER BY 1 LIMIT 1, 1)";
  for (const std::string& sql : std::vector<std::string>{
           "UPDATE shards SET " + flip("offset", 12) + second,
           "UPDATE shards SET " + flip("offset", 50) + second,
           "UPDATE shards SET " + flip("size", 0) + second,
           "UPDATE shards SET " + flip("size", 20) + second,
           "UPDATE shards SET " + flip("crc32c", 5) + second,
           "UPDATE shards SET " + flip("stripe", 9) + second,
           "UPDATE shards SET title = ~title" + second, "DELETE FROM shards" + second,
           "UPDATE free SET size = size + 1000000 WHERE size < 1e9",
           "UPDATE entries SET record = NULL", "UPDATE claim SET epoch = -1",
           "UPDATE claim SET " + flip("epoch", 32), "UPDATE claim SET " + flip("cluster", 7),
           "UPDATE claim SET cluster = 1, manager = 2", "DELETE FROM claim",
           "INSERT INTO claim VALUES (-1, 1, 1)", "DROP TABLE shards"}) {
    for (const bool has_checksums : {true, false}) {
      for (const bool is_cold : {true, false}) {
        INFO(sql, "; checksums: ", has_checksums, ", cold: ", is_cold);
        Library world;
        world.damage(sql, has_checksums, is_cold);
        world.check_healed();
        world.check_named();
        // An unchecked claim of another manager, in the same epoch, could be true.
        const bool fences = !has_checksums && !is_cold && contains(sql, "manager");
        CHECK(world.status("/epoch") == (is_cold || fences ? "2" : "1"));
        if (fences) world.failed.erase("filemanager");
        world.failed.erase("nad1");
        CHECK(world.failed.empty());
        world.check_redundant();
      }
    }
  }
}

TEST_CASE("an epoch a little too high does not end the file manager that the disk obeys") {
  Library world;
  world.damage("UPDATE claim SET epoch = 5", /*has_checksums=*/false, /*is_cold=*/false);
  world.check_healed();
  world.check_named();
  CHECK(world.status("/epoch") == "1");
}

TEST_CASE("an epoch that all disks have is followed, however high it is") {
  Library world;
  world.kill_all();
  for (const NodeConfig& node : world.config().nodes) {
    for (const DiskConfig& disk : node.disks) {
      strip_checksums(world.host().device(disk.name));
      edit_index(world.host().device(disk.name), "UPDATE claim SET epoch = 5000000000");
    }
  }
  world.start_all();
  CHECK(world.status("/epoch") == "5000000001");
  CHECK(world.complainers.empty());
}

TEST_CASE("of two disks, either may have the damaged claim") {
  for (const int damaged : {0, 1}) {
    for (const std::string sql : {"UPDATE claim SET cluster = 1", "UPDATE claim SET epoch = -1"}) {
      INFO(sql, " on disk ", damaged);
      Library world(
          with_nodes(uniform_nodes(1, 1, 2), configured("data_shards=1 parity_shards=1")));
      const std::string name = world.status(fmt::format("/disks/{}/name", damaged));
      world.kill_all();
      strip_checksums(world.host().device(name));
      edit_index(world.host().device(name), sql);
      world.start_all();
      CHECK(world.status("/epoch") == "2");
      CHECK(world.complainers == std::set{name});
      CHECK(world.is_whole("film"));
    }
  }
}

TEST_CASE("a disk of another cluster stays out, though its claim has no checksum") {
  Library world;
  // Nothing that it holds is then known here.
  world.damage(
      "UPDATE claim SET cluster = 1, manager = 2; DELETE FROM entries;"
      "UPDATE shards SET title = title / 2",
      /*has_checksums=*/false, /*is_cold=*/false);
  world.run_for(1min);
  CHECK(world.status("/disks/0/state") == "down");
  CHECK(world.failed == std::set<std::string>{"nad1"});
}

TEST_CASE("a disk that has lost a tombstone does not help to outvote the removal") {
  Library world;
  world.strike({kKill, {"nad2", "nad3", "nad4"}});
  world.run_for(3s);
  REQUIRE(world.remove("short").ok());
  world.strike({kKill, {"filemanager", "nad1", "nad5", "nad6", "storage1"}});
  world.strike({kWipe, {"nad5"}});
  edit_index(world.host().device("nad1"), "DELETE FROM entries WHERE record IS NULL");
  world.strike({kHeal, {"filemanager", "nad1", "nad2", "nad3", "nad4", "nad5"}});
  world.run_for(10s);
  CHECK(contains(world.get("/api/titles").problem(), "it needs more: nad1, nad5"));
  world.strike({kHeal, {"nad6"}});
  world.run_for(3s);
  CHECK(world.titles() == std::vector<std::string>{"film"});
}

TEST_CASE("the cluster heals from corrupt-index, while a viewer plays on") {
  for (uint64_t seed = 1; seed <= 300; ++seed) {
    CAPTURE(seed);
    Library world({}, seed);
    const bool has_checksums = seed % 2 == 0;
    world.play("film");
    world.run_for(3s);
    if (!has_checksums) {
      world.host().kill("nad1");
      strip_checksums(world.host().device("nad1"));
    }
    // Without checksums, some damage to several rows at once is beyond telling.
    const double rate = has_checksums ? std::array{0.001, 0.05, 0.1, 0.3, 1.0}[seed % 5] : 0.001;
    world.strike({.kind = kCorruptIndex, .targets = {"nad1"}, .rate = rate});
    if (seed % 3 == 0) world.strike({kRestart, {"filemanager"}});
    world.check_healed();
    if (has_checksums) world.check_named();
    if (has_checksums) CHECK_FALSE(world.failed.contains("filemanager"));
    CHECK(world.stalls() + world.failures() == 0);
    world.check_redundant();
  }
}

}  // namespace
}  // namespace nadcast::test
