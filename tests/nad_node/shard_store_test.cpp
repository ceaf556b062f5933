#include "nad_node/shard_store.hpp"

#include <doctest/doctest.h>

#include "actors/live/file_device.hpp"
#include "actors/sim/memory_device.hpp"
#include "striping/dispersal.hpp"
#include "tests/nad_node/whole_shards.hpp"
#include "tests/support/shell.hpp"

namespace nadcast::test {
namespace {

constexpr size_t kShardBytes = 10'000;
constexpr uint32_t kRoomForShards = 300;
constexpr uint64_t kCapacity = kLabelBytes + uint64_t{kRoomForShards} * 3 * kExtentAlignment;
constexpr TitleId kFilm{0xF000'0000'0000'0001};  // Negative, to SQLite.
constexpr TitleId kOther{2};

struct InMemory {
  std::shared_ptr<MemoryDevice> device = std::make_shared<MemoryDevice>(kCapacity);
  void lose_power() const { device->lose_unsynced_writes(); }
};

struct OnFile {
  ScratchDir dir;
  std::shared_ptr<Device> device = open_file_device({"d", dir / "d"}, kCapacity).value();
  void lose_power() const {}
};

template <class Medium>
struct Disk : Medium {
  Disk() { open(); }

  void open(const std::string& name = "d") {
    store.reset();
    this->lose_power();
    store.emplace(this->device, name, kCapacity);
  }

  static Bytes content(uint32_t stripe, size_t size = kShardBytes) {
    return Bytes::copy_of(std::string(size, static_cast<char>(stripe + 1)));
  }

  Result<ShardPlace> write(TitleId title, uint32_t stripe, size_t size = kShardBytes) {
    return write_whole(*store, {title, 1, stripe, 0}, content(stripe, size));
  }

  bool holds(TitleId title, uint32_t stripe) {
    const auto place = store->locate({title, 1, stripe, 0});
    return place && read_whole(*store, *place).value().text() == content(stripe).text();
  }

  void remove(TitleId title) {
    store->store_entries({{title}});
    while (store->reclaim()) continue;
  }

  std::optional<ShardStore> store;
};

TEST_CASE_TEMPLATE("small shards share blocks, and outlive their neighbours", Medium, InMemory,
                   OnFile) {
  Disk<Medium> disk;
  constexpr TitleId kSmall{7};
  for (uint32_t stripe = 0; stripe < 40; ++stripe)
    REQUIRE(disk.write(stripe % 4 == 0 ? kSmall : kFilm, stripe, 500));
  CHECK(disk.store->used_bytes() == 40 * 512);
  CHECK(disk.write(kSmall, 40).value().offset % kExtentAlignment == 0);
  disk.remove(kFilm);
  disk.open();
  CHECK(disk.store->index_damage() == "");
  for (uint32_t stripe = 0; stripe < 40; stripe += 4) {
    const ShardPlace place = disk.store->locate({kSmall, 1, stripe, 0}).value();
    Buffer shard(place.size);
    REQUIRE(disk.store->read(place, {0, place.size}, shard, /*uncached=*/true));
    CHECK(ShardStore::verified(place, std::move(shard)));
  }
  disk.remove(kSmall);
  CHECK(disk.store->used_bytes() == 0);
}

TEST_CASE_TEMPLATE("a store goes from format 1 to 2 in one commit", Medium, InMemory, OnFile) {
  Disk<Medium> disk;
  const auto version = [&](const std::string& assignment = "") {
    disk.store.reset();
    SQLite::Database index(disk.device->index_uri(), SQLite::OPEN_READWRITE | SQLite::OPEN_URI);
    index.exec("PRAGMA locking_mode = EXCLUSIVE; PRAGMA user_version " + assignment);
    return index.execAndGet("PRAGMA user_version").getInt();
  };
  REQUIRE(version("= 1") == 1);
  disk.open();
  CHECK_FALSE(disk.write(kFilm, 0, 500).value().is_packed);
  disk.store->store_entries({{kFilm, Bytes::copy_of("a record")}});

  disk.store->upgrade_format();
  CHECK(disk.write(kFilm, 1, 500).value().is_packed);
  bool commits = false;
  SUBCASE("killed before") {}
  SUBCASE("killed after") {
    commits = true;
  }
  if (commits) disk.store->commit();
  CHECK(version() == (commits ? 2 : 1));
  disk.open();
  CHECK(disk.store->index_damage() == "");
  CHECK(disk.store->record_of(kFilm).text() == "a record");
  CHECK(disk.store->shards_of(kFilm).size() == (commits ? 2 : 1));
}

TEST_CASE_TEMPLATE("a crash keeps what was flushed and nothing else", Medium, InMemory, OnFile) {
  Disk<Medium> disk;
  REQUIRE(disk.write(kFilm, 0));
  REQUIRE(disk.write(kFilm, 0));
  CHECK(disk.store->flush(kFilm) == 1);
  disk.store->store_claim({7, UINT64_MAX, 9});
  const uint64_t used = disk.store->used_bytes();
  REQUIRE(disk.write(kFilm, 1));
  CHECK(disk.holds(kFilm, 1));

  disk.open();
  CHECK(disk.holds(kFilm, 0));
  CHECK_FALSE(disk.holds(kFilm, 1));
  CHECK(disk.store->used_bytes() == used);
  CHECK(disk.store->claim() == Claim{7, UINT64_MAX, 9});
  CHECK(disk.store->holdings().unfinished == std::vector{kFilm});
}

TEST_CASE_TEMPLATE("a shard is there only with its last piece", Medium, InMemory, OnFile) {
  Disk<Medium> disk;
  const Bytes shard = disk.content(0);
  const auto write = [&](Extent piece) {
    return disk.store->write({kFilm, 1, 0, 0}, shard, crc32c(shard.span()), piece);
  };
  REQUIRE(write({4096, kShardBytes - 4096}));
  REQUIRE(disk.write(kOther, 1));
  disk.store->flush(kOther);
  CHECK_FALSE(disk.holds(kFilm, 0));
  SUBCASE("which may come after a commit") {
    REQUIRE(disk.write(kOther, 2));
    REQUIRE(write({0, 4096}));
    CHECK(disk.holds(kFilm, 0));
    CHECK(disk.holds(kOther, 2));
    return;
  }
  SUBCASE("and its space is free after a crash") {
    disk.open();
  }
  SUBCASE("or after a removal") {
    disk.remove(kFilm);
    CHECK_FALSE(write({0, 4096}));
  }
  CHECK(disk.store->used_bytes() == aligned_to_extent(kShardBytes));
}

TEST_CASE_TEMPLATE("any commit first syncs the shards that it describes", Medium, InMemory,
                   OnFile) {
  Disk<Medium> disk;
  REQUIRE(disk.write(kFilm, 0));
  disk.store->store_entries({{kOther, Bytes::copy_of("record")}});
  disk.open();
  CHECK(disk.holds(kFilm, 0));
  CHECK(disk.store->record_of(kOther).text() == "record");
}

TEST_CASE_TEMPLATE("a changed byte is never returned", Medium, InMemory, OnFile) {
  Disk<Medium> disk;
  const ShardPlace place = disk.write(kFilm, 0).value();
  REQUIRE(disk.device->write(place.offset + kShardBytes - 1, Bytes::copy_of("!").span()));
  CHECK(read_whole(*disk.store, place).error().cause == Cause::DAMAGED);
  CHECK(disk.store->read_if_cached(place, Buffer(place.size)).empty());
  CHECK(disk.store->write({kOther}, Bytes::copy_of("bytes"), 1, {0, 5}).error().cause ==
        Cause::DAMAGED);
}

TEST_CASE_TEMPLATE("a full disk says so, and freed space is used again", Medium, InMemory, OnFile) {
  Disk<Medium> disk;
  for (uint32_t i = 0; i < kRoomForShards; ++i)
    REQUIRE(disk.write(i % 10 == 0 ? kOther : kFilm, i));
  CHECK(disk.write(kFilm, kRoomForShards).error().cause == Cause::NO_SPACE);

  disk.remove(kFilm);
  const TitleId next{3};
  for (uint32_t i = 0; i < kRoomForShards / 10; ++i) REQUIRE(disk.write(next, i, 9 * kShardBytes));
  for (uint32_t i = 0; i < kRoomForShards; i += 10) CHECK(disk.holds(kOther, i));

  disk.remove(kOther);
  disk.remove(next);
  CHECK(disk.store->used_bytes() == 0);
  CHECK(disk.write(TitleId{4}, 0, kCapacity - kLabelBytes));
}

TEST_CASE_TEMPLATE("a tombstone is final, even if its removal is cut short", Medium, InMemory,
                   OnFile) {
  Disk<Medium> disk;
  REQUIRE(disk.write(kFilm, 0));
  disk.store->store_entries({{kFilm}});
  disk.open();
  CHECK_FALSE(disk.holds(kFilm, 0));
  CHECK_FALSE(disk.write(kFilm, 1));
  disk.store->store_entries({{kFilm, Bytes::copy_of("record")}});
  disk.open();
  CHECK(disk.store->holdings().tombstones == std::vector{kFilm});
  CHECK(disk.store->holdings().titles.empty());
  disk.store->reclaim();
  CHECK(disk.store->used_bytes() == 0);
}

TEST_CASE("a damaged entry counts as absent, and can be stored again") {
  Disk<OnFile> disk;
  const StoredEntry entry{kFilm, Bytes::copy_of("record")};
  REQUIRE(disk.write(kFilm, 0));
  disk.store->store_entries({entry});
  disk.store.reset();
  std::string damage;
  SUBCASE("changed") {
    damage = "UPDATE entries SET record = 'recorb'";
  }
  SUBCASE("turned into a tombstone") {
    damage = "UPDATE entries SET record = NULL";
  }
  SQLite::Database(disk.device->index_uri(), SQLite::OPEN_READWRITE).exec(damage);

  disk.open();
  CHECK(disk.store->holdings().titles.empty());
  CHECK(disk.store->holdings().tombstones.empty());
  CHECK(disk.store->record_of(kFilm).empty());
  CHECK(disk.holds(kFilm, 0));
  disk.store->store_entries({entry});
  CHECK(disk.store->record_of(kFilm).text() == "record");
}

TEST_CASE("a store that is not this disk's, in this format, is left alone") {
  Disk<OnFile> disk;
  REQUIRE(disk.write(kFilm, 0));
  disk.store->flush(kFilm);
  disk.store.reset();
  const auto relabel = [&](std::string_view text) {
    REQUIRE(disk.device->write(0, Bytes::copy_of(text).span()));
  };
  const auto refusal = [&](const std::string& name = "d") -> std::string {
    const std::string before = read_file(disk.dir / "d/data");
    try {
      disk.open(name);
    } catch (const std::runtime_error& error) {
      CHECK((read_file(disk.dir / "d/data") == before));
      return error.what();
    }
    return "";
  };

  SUBCASE("another disk's") {
    CHECK(contains(refusal("e"), "belongs to the disk d"));
  }
  SUBCASE("a later format in the label") {
    relabel("nadcast disk\nformat 3");
    CHECK(contains(refusal(), "format 3"));
  }
  SUBCASE("a later format in the index") {
    SQLite::Database(disk.device->index_uri(), SQLite::OPEN_READWRITE)
        .exec("PRAGMA user_version = 3");
    CHECK(contains(refusal(), "format 3"));
  }
  SUBCASE("other data") {
    relabel("a file system");
    CHECK(contains(refusal(), "holds other data"));
  }
  SUBCASE("no index") {
    std::filesystem::remove(disk.device->index_uri());
    CHECK(contains(refusal(), "index is gone"));
  }
  SUBCASE("no data") {
    std::filesystem::resize_file(disk.dir / "d/data", 0);
    CHECK(contains(refusal(), "data is gone"));
  }
  SUBCASE("in use") {
    CHECK(contains(open_file_device({"d", disk.dir / "d"}, 0).error().reason, "in use"));
  }
}

}  // namespace
}  // namespace nadcast::test
