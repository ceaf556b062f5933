// One store with a damaged index: what it keeps, what it gives up, and what it then accepts.
#include <doctest/doctest.h>
#include <sqlite3.h>

#include <fstream>
#include <random>

#include "actors/live/file_device.hpp"
#include "actors/sim/memory_device.hpp"
#include "striping/title.hpp"
#include "tests/nad_node/index_edits.hpp"
#include "tests/nad_node/whole_shards.hpp"
#include "tests/support/shell.hpp"

namespace nadcast::test {
namespace {

constexpr uint64_t kCapacity = 64 * kMiB;
constexpr uint32_t kShardBytes = 5000;
constexpr TitleId kFilm{0xF000'0000'0000'0001};
constexpr TitleId kRemoved{2};
constexpr TitleId kLater{0x0123'4567'89AB'CDEF};
constexpr Claim kClaim{7, 0x1234'5678, 0x9ABC'DEF0};

// A file with one shard of each stripe on the disk "d".
TitleRef make_file(uint32_t stripes, uint32_t revision = 0) {
  capnp::MallocMessageBuilder builder;
  auto record = builder.initRoot<wire::Title>();
  record.setId(raw(kFilm));
  record.setName("film");
  record.setFileStripeBytes(kShardBytes);
  record.setSizeBytes(uint64_t{stripes} * kShardBytes);
  record.setUnits(stripes);
  record.setRevision(revision);
  auto layout = record.initLayout();
  layout.setDataShards(1);
  layout.setParityShards(1);
  auto ring = layout.initRing(2);
  for (const unsigned i : {0, 1}) {
    ring[i].setDisk(i == 0 ? "d" : "e");
    ring[i].setNode(i == 0 ? "d" : "e");
  }
  return Title::from(record.asReader()).value();
}

Bytes content_of(const ShardKey& key) {
  std::string bytes(kShardBytes, 0);
  std::ranges::generate(bytes, std::minstd_rand(raw(key.title) % 1000 * 1000 + key.stripe + 1));
  return Bytes::copy_of(bytes);
}

// It holds a file, with gaps between the shards where a removed title was.
struct Stocked {
  Stocked(std::shared_ptr<Device> medium, bool has_checksums, uint32_t stripes = 8)
      : device(std::move(medium)), film(make_file(stripes)), keys(film->shards_on("d")) {
    open();
    store->store_claim(kClaim);
    for (const ShardKey& key : keys) {
      REQUIRE(write(key));
      if (key.stripe % 3 == 0) REQUIRE(write({kRemoved, 1, key.stripe}));
    }
    store->store_entries({{kFilm, film->record.bytes()}, {kRemoved}});
    while (store->reclaim()) continue;
    store.reset();
    if (!has_checksums) strip_checksums(*device);
  }
  explicit Stocked(bool has_checksums)
      : Stocked(std::make_shared<MemoryDevice>(kCapacity), has_checksums) {}

  void open() {
    store.reset();
    store = std::make_unique<ShardStore>(device, "d", kCapacity);
  }
  void open_after(const std::string& sql) {
    edit_index(*device, sql);
    open();
  }
  Result<ShardPlace> write(const ShardKey& key) const {
    return write_whole(*store, key, content_of(key));
  }

  // Wrong bytes fail the test.
  bool holds(const ShardKey& key) const {
    const std::optional<ShardPlace> place = store->locate(key);
    const Bytes bytes = place ? read_whole(*store, *place).value_or(Bytes()) : Bytes();
    REQUIRE((bytes.empty() || bytes.text() == content_of(key).text()));
    return !bytes.empty();
  }
  size_t lost() {
    return std::ranges::count_if(keys, [&](const ShardKey& key) { return !holds(key); });
  }

  // Does what the cluster would, and fills the gaps. All must then be whole, also after a restart.
  // True if the store told of damage.
  bool heal() {
    const Holdings held = store->holdings();
    for (const TitleId id : held.tombstones) REQUIRE(id == kRemoved);
    store->store_claim(kClaim);
    store->store_entries({{kFilm, film->record.bytes()}, {kRemoved}});
    for (const TitleId id : held.unfinished) {
      REQUIRE(raw(id) != ~raw(kFilm));
      if (id != kFilm) store->store_entries({{id}});
    }
    while (store->reclaim()) continue;
    for (const ShardKey& key : keys) REQUIRE((holds(key) || write(key)));
    for (uint32_t stripe = 0; stripe < 8; ++stripe) REQUIRE(write({kLater, 1, stripe}));
    store->commit();
    const bool told = !store->index_damage().empty();

    open();
    CHECK(store->index_damage() == "");
    CHECK(lost() == 0);
    for (uint32_t stripe = 0; stripe < 8; ++stripe) CHECK(holds({kLater, 1, stripe}));
    CHECK(store->used_bytes() == (keys.size() + 8) * aligned_to_extent(kShardBytes));
    return told;
  }

  std::shared_ptr<Device> device;
  TitleRef film;
  std::vector<ShardKey> keys;
  std::unique_ptr<ShardStore> store;
};

TEST_CASE("any flipped bit in a shard's row costs no other shard, and is healed") {
  for (const bool has_checksums : {true, false}) {
    for (const std::string column :
         {"title", "level", "stripe", "shard", "offset", "size", "crc32c"}) {
      for (int bit = 0; bit < 64; ++bit) {
        const std::string sql = "UPDATE OR IGNORE shards SET " + flip(column, bit);
        INFO(sql, " with checksums: ", has_checksums);
        Stocked disk(has_checksums);
        disk.open_after(sql + " WHERE stripe = 4");
        const bool is_lost = !disk.holds(disk.keys[4]);
        CHECK(disk.lost() == (is_lost ? 1 : 0));
        CHECK(disk.store->claim().epoch == kClaim.epoch);
        // Without checksums, a shard of an unknown title looks like an unfinished put.
        const bool told = disk.heal();
        if (has_checksums || column != "title") CHECK(told == is_lost);
      }
    }
  }
}

TEST_CASE(
    "damage to the free extents or a doubled row costs nothing, and a garbled row one shard") {
  std::vector<std::pair<std::string, size_t>> cases{
      {"DELETE FROM free", 0},
      {"INSERT INTO free SELECT offset, 8192 FROM shards", 0},
      {"DROP TABLE free", 0},
      {"INSERT INTO shards SELECT 99, level, stripe, shard, offset, size, crc32c FROM shards", 0},
      {"INSERT INTO shards SELECT title, 3, stripe, shard, offset, size, crc32c FROM shards", 0},
      {"UPDATE shards SET title = ~title WHERE stripe = 2", 1},
      {"UPDATE shards SET size = 'text' WHERE stripe = 2", 1}};
  for (int bit = 0; bit < 64; ++bit) {
    for (const char* column : {"offset", "size"})
      cases.emplace_back("UPDATE OR REPLACE free SET " + flip(column, bit), 0);
  }
  for (const bool has_checksums : {true, false}) {
    for (const auto& each : cases) {
      INFO(each.first, " with checksums: ", has_checksums);
      Stocked disk(has_checksums);
      disk.open_after(each.first);
      CHECK(disk.lost() == each.second);
      CHECK(disk.heal());
    }
  }
}

TEST_CASE("a row that takes the place of a lost one is not served for it") {
  for (const bool has_checksums : {true, false}) {
    Stocked lost(has_checksums);
    lost.open_after("DELETE FROM shards WHERE stripe = 2");
    // Without checksums, stripes 0 and 6 are in doubt too. Stripe 3 has the other shard index.
    CHECK(lost.lost() == (has_checksums ? 1 : 3));
    CHECK(lost.heal());

    Stocked replaced(has_checksums);
    replaced.open_after("UPDATE OR REPLACE shards SET stripe = 6 WHERE stripe = 2");
    CHECK_FALSE(replaced.holds(replaced.keys[6]));
    CHECK(replaced.heal());
  }
}

TEST_CASE("a disk that may have lost an entry keeps its shards, and does not claim to remember") {
  for (const bool has_checksums : {true, false}) {
    for (const std::string sql :
         {"UPDATE entries SET record = NULL", "UPDATE entries SET record = x'00'",
          "UPDATE entries SET crc32c = crc32c + 1", "UPDATE entries SET title = ~title",
          "UPDATE OR REPLACE entries SET title = -0x0FFFFFFFFFFFFFFF WHERE title = 2",
          "DELETE FROM entries WHERE title = 2"}) {
      if (!has_checksums && sql.starts_with("DELETE")) continue;
      INFO(sql, " with checksums: ", has_checksums);
      Stocked disk(has_checksums);
      disk.open_after(sql);
      CHECK(disk.lost() == 0);
      CHECK(contains(disk.store->index_damage(), "entries"));
      disk.open();
      CHECK(disk.store->claim().epoch == 0);
      CHECK(disk.store->claim().cluster == kClaim.cluster);
      disk.heal();
    }
  }
}

TEST_CASE("a damaged claim is restored from the digest") {
  for (const std::string sql : {"UPDATE claim SET epoch = -1", "UPDATE claim SET epoch = 8",
                                "UPDATE claim SET manager = 1", "UPDATE claim SET cluster = 0",
                                "DELETE FROM claim", "INSERT INTO claim VALUES (9, 9, 9)"}) {
    INFO(sql);
    Stocked disk(true);
    disk.open_after(sql);
    CHECK(disk.store->claim() == kClaim);
    CHECK(disk.store->index_damage() == "rows were wrong or missing in claim");
  }
}

TEST_CASE("without its digest a disk keeps its shards and its cluster") {
  for (const std::string sql : {"UPDATE digest SET cluster = 1", "DELETE FROM digest"}) {
    Stocked disk(true);
    disk.open_after(sql);
    CHECK(disk.store->claim() == Claim{0, kClaim.manager, kClaim.cluster, false});
    CHECK(disk.lost() == 0);
    CHECK(disk.heal());
  }
}

TEST_CASE("what the first release wrote is no damage, even after a later one has run") {
  for (const bool has_run : {false, true}) {
    Stocked disk(has_run);
    disk.open_after(
        "UPDATE claim SET epoch = 8, manager = 5; UPDATE shards SET crc32c = crc32c & 0xffffffff;"
        "DELETE FROM entries WHERE title = 2");
    for (int start = 0; start < 2; ++start, disk.open()) {
      CHECK(disk.store->index_damage() == "");
      CHECK(disk.store->claim() == Claim{8, 5, kClaim.cluster, false});
      CHECK(disk.lost() == 0);
    }
  }
}

// The store's own connection, as nothing else can reach an index that is open.
sqlite3* last_connection = nullptr;

int note_connection(sqlite3* connection, char** /*error*/, const sqlite3_api_routines* /*api*/) {
  last_connection = connection;
  return SQLITE_OK;
}

TEST_CASE("a row that changes while the store is open is never written through or freed") {
  for (const bool has_checksums : {true, false}) {
    for (const bool is_removal : {true, false}) {
      Stocked disk(has_checksums);
      sqlite3_auto_extension(reinterpret_cast<void (*)()>(note_connection));
      disk.open();
      sqlite3_reset_auto_extension();
      REQUIRE(disk.write({kLater, 1, 100}));
      const std::string sql = fmt::format("UPDATE shards SET offset = {} WHERE stripe = 100",
                                          disk.store->locate(disk.keys[0])->offset);
      REQUIRE(sqlite3_exec(last_connection, sql.c_str(), nullptr, nullptr, nullptr) == SQLITE_OK);
      is_removal ? disk.store->store_entries({{kLater}}) : disk.store->commit();

      CHECK_THROWS_WITH(
          is_removal ? disk.store->reclaim() : disk.write({kLater, 1, 100}).has_value(),
          doctest::Contains("damaged row in shards"));
      disk.open();
      CHECK(contains(disk.store->index_damage(), "shards"));
      CHECK(disk.lost() == 0);
    }
  }
}

TEST_CASE("an index that SQLite calls corrupt is replaced by what can be read of it") {
  for (const bool has_checksums : {true, false}) {
    const ScratchDir dir;
    Stocked disk(open_file_device({"d", dir / "d"}, kCapacity).value(), has_checksums, 400);
    const std::string index = read_file(disk.device->index_uri());
    const std::string data = read_file(dir / "d/data");
    const auto open_with = [&](const std::string& damaged) {
      disk.store.reset();
      std::ofstream(disk.device->index_uri()) << damaged;
      REQUIRE(disk.device->write(0, Bytes::copy_of(data).span()));
      disk.open();
    };
    constexpr size_t kPage = 4096;
    size_t kept_most = 0;
    for (size_t page = 0; page < index.size(); page += kPage) {
      INFO("page ", page / kPage, " with checksums: ", has_checksums);
      open_with(std::string(index).replace(page, kPage, kPage, 'x'));
      CHECK(contains(disk.store->index_damage(), "SQLite calls it corrupt"));
      kept_most += disk.lost() < disk.keys.size() / 2 ? 1 : 0;
      disk.heal();
    }
    // All but the schema's page and the root of the shards.
    CHECK(kept_most == index.size() / kPage - 2);

    open_with(index.substr(0, index.size() - kPage - 100));
    CHECK(disk.heal());
  }
}

TEST_CASE("no flipped bit in the index's file gives wrong bytes, or keeps the store from healing") {
  for (const bool has_checksums : {true, false}) {
    const ScratchDir dir;
    Stocked disk(open_file_device({"d", dir / "d"}, kCapacity).value(), has_checksums);
    const std::string index = read_file(disk.device->index_uri());
    const std::string data = read_file(dir / "d/data");
    std::minstd_rand random(1);
    for (size_t at = 0; at < index.size(); ++at) {
      // Bytes 60 to 63 are the format's version, and a store of another is refused.
      if (at < 100 ? at / 4 == 15 : index[at] == 0 || random() % 16 != 0) continue;
      std::string damaged = index;
      damaged[at] = static_cast<char>(damaged[at] ^ 1 << random() % 8);
      INFO("byte ", at, " is ", int{damaged[at]}, " with checksums: ", has_checksums);
      disk.store.reset();
      std::ofstream(disk.device->index_uri()) << damaged;
      REQUIRE(disk.device->write(0, Bytes::copy_of(data).span()));
      CHECK_NOTHROW((disk.open(), disk.heal()));
    }
  }
}

TEST_CASE("a disk that has taken a place in a ring keeps no shard of another place") {
  Stocked disk(/*has_checksums=*/true);
  disk.open();
  const ShardKey anothers = disk.film->shards_on("e").front();
  REQUIRE(disk.write(anothers));
  disk.store->store_entries({{kFilm, make_file(8, 2)->record.bytes()}});
  SUBCASE("at once") {}
  SUBCASE("after a crash") {
    disk.open();
  }
  while (disk.store->reclaim()) continue;
  CHECK(disk.store->shards_of(kFilm) == disk.keys);
  CHECK(!disk.write(anothers));
}

}  // namespace
}  // namespace nadcast::test
