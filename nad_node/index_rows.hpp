// The rows of a disk's index, and the checksums that show when one has changed by itself.
#pragma once

#include <SQLiteCpp/Database.h>
#include <SQLiteCpp/Statement.h>

#include <optional>

#include "messages/message.hpp"
#include "striping/drives/drive_model.hpp"

namespace nadcast {

// The device's first bytes name the disk and the format. Extents come after them.
inline constexpr uint64_t kLabelBytes = kMiB;
inline constexpr uint64_t kExtentAlignment = 4 * kKiB;

inline uint64_t aligned_to_extent(uint64_t bytes) {
  return (bytes + kExtentAlignment - 1) / kExtentAlignment * kExtentAlignment;
}

// From format 2 on, small shards share blocks, and records are packed.
inline constexpr int kStoreFormatVersion = 2;
inline constexpr uint64_t kMostPackedBytes = kExtentAlignment * 3 / 4;
inline constexpr uint64_t kPackedAlignment = 16;

inline uint64_t aligned_to_pack(uint64_t bytes) {
  return (bytes + kPackedAlignment - 1) / kPackedAlignment * kPackedAlignment;
}

struct ShardPlace {
  uint64_t offset = 0;
  uint32_t size = 0;
  uint32_t crc32c = 0;
  bool is_packed = false;

  Extent extent() const {
    return {offset, is_packed ? aligned_to_pack(size) : aligned_to_extent(size)};
  }
  bool operator==(const ShardPlace&) const = default;
};

struct StoredShard {
  ShardKey key;
  ShardPlace place;

  bool operator==(const StoredShard&) const = default;
};

struct StoredEntry {
  TitleId title{};
  Bytes record;  // An encoded wire::Title, or empty for a tombstone.
};

struct Claim {
  uint64_t epoch = 0;
  uint64_t manager = 0;
  uint64_t cluster = 0;
  bool is_checked = true;  // False if it was read without a checksum to vouch for it.

  bool operator==(const Claim&) const = default;
};

// The one row that vouches for the others. Its sums are of their checksums, and show a lost row.
struct Digest {
  Claim claim;
  uint64_t entries_sum = 0;
  uint64_t shards_sum = 0;

  bool operator==(const Digest&) const = default;
};

struct ShardRow : StoredShard {
  bool has_checksum = false;  // The first release wrote none.
};

uint32_t checksum_of(const StoredShard& shard);
uint32_t checksum_of(const StoredEntry& entry);

// Each reads a row with all its table's columns, in order. It is empty if the row is damaged.
std::optional<ShardRow> shard_in(SQLite::Statement& row);
std::optional<StoredEntry> entry_in(SQLite::Statement& row);
std::optional<Digest> digest_in(SQLite::Statement& row);

// For an open store. Each row was sound when it was opened, so these throw if damage has come
// since.
StoredShard checked_shard(SQLite::Statement& row);
StoredEntry checked_entry(SQLite::Statement& row);
[[noreturn]] void give_up_on(const std::string& table);

// One that is no record reads as an empty one.
Record<wire::Title> title_in(const Bytes& record);

// Writes rows with their checksums, each in place of any with the same key.
class RowWriter {
 public:
  // It follows `format` as that changes.
  RowWriter(SQLite::Database& index, const int& format);

  void put(const StoredShard& shard);
  void put(const StoredEntry& entry);
  void put(const Claim& claim);
  void put(const Digest& digest);

 private:
  const int& format_;
  SQLite::Statement shard_;
  SQLite::Statement entry_;
  SQLite::Statement claim_;
  SQLite::Statement digest_;
};

// SQLite's integers are signed, and ours are not.
inline uint64_t number_in(SQLite::Statement& row, int column) {
  return static_cast<uint64_t>(row.getColumn(column).getInt64());
}

// Runs a prepared statement that returns no rows, or whose first row is then read from it.
template <class... Values>
bool run(SQLite::Statement& statement, const Values&... values) {
  statement.reset();
  int index = 0;
  (statement.bind(++index, static_cast<int64_t>(values)), ...);
  return statement.executeStep();
}

}  // namespace nadcast
