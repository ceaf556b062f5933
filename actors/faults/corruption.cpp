#include "actors/faults/corruption.hpp"

#include <fmt/core.h>
#include <sqlite3.h>

#include <cmath>

namespace nadcast {
namespace {

constexpr const char* kQuery =
    "SELECT title, level, stripe, shard, offset, size, crc32c FROM shards WHERE size > 0";

int add_row(void* shards, int /*columns*/, char** row, char** /*names*/) {
  const auto number = [row](int column) { return static_cast<uint64_t>(std::atoll(row[column])); };
  const ShardKey key{TitleId{number(0)}, static_cast<uint8_t>(number(1)),
                     static_cast<uint32_t>(number(2)), static_cast<uint8_t>(number(3))};
  static_cast<std::vector<IndexedShard>*>(shards)->push_back(
      {key, number(4), static_cast<uint32_t>(number(5)), static_cast<uint32_t>(number(6))});
  return 0;
}

// SQLite's own "nolock" would also ignore the log, which has the latest commits. `methods` must
// outlive the connection.
void ignore_locks(sqlite3* index, sqlite3_io_methods& methods) {
  sqlite3_file* file = nullptr;
  sqlite3_file_control(index, "main", SQLITE_FCNTL_FILE_POINTER, static_cast<void*>(&file));
  methods = *file->pMethods;
  methods.xLock = methods.xUnlock = [](sqlite3_file* /*file*/, int /*level*/) { return SQLITE_OK; };
  file->pMethods = &methods;
}

tl::unexpected<Error> cannot_read(sqlite3* index) {
  return fail(Cause::UNAVAILABLE, fmt::format("cannot read the index: {}", sqlite3_errmsg(index)));
}

}  // namespace

// A running disk holds its index exclusively, so this reads past the lock and writes nothing.
Result<std::vector<IndexedShard>> indexed_shards(const Device& device) {
  sqlite3_io_methods methods{};
  sqlite3* opened = nullptr;
  sqlite3_open_v2(device.index_uri().c_str(), &opened, SQLITE_OPEN_READONLY | SQLITE_OPEN_URI,
                  nullptr);
  const std::unique_ptr<sqlite3, int (*)(sqlite3*)> index(opened, sqlite3_close);
  if (sqlite3_errcode(opened) != SQLITE_OK) return cannot_read(opened);
  ignore_locks(opened, methods);
  sqlite3_db_config(opened, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, nullptr);
  sqlite3_exec(opened, "PRAGMA locking_mode = EXCLUSIVE", nullptr, nullptr, nullptr);

  std::vector<IndexedShard> shards;
  if (sqlite3_exec(opened, kQuery, add_row, &shards, nullptr) != SQLITE_OK)
    return cannot_read(opened);
  return shards;
}

Result<size_t> corrupt_shards(Device& device, double share, Dice& dice) {
  Result<std::vector<IndexedShard>> places = indexed_shards(device);
  if (!places) return fail(places.error());
  const auto count = static_cast<size_t>(std::ceil(share * static_cast<double>(places->size())));
  for (size_t i = 0; i < count; ++i) {
    std::swap((*places)[i], (*places)[i + dice.below(places->size() - i)]);
    const uint64_t offset = (*places)[i].offset + dice.below((*places)[i].size);
    std::array<uint8_t, 1> byte{};
    if (const Result<> read = device.read(offset, byte); !read) return fail(read.error());
    byte[0] ^= static_cast<uint8_t>(1 + dice.below(255));
    if (const Result<> written = device.write(offset, byte); !written) return fail(written.error());
  }
  device.sync();
  return count;
}

}  // namespace nadcast
