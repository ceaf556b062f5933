#include "nad_node/store_format.hpp"

#include <SQLiteCpp/Backup.h>
#include <fmt/core.h>
#include <sqlite3.h>

#include <algorithm>

#include "nad_node/index_check.hpp"

namespace nadcast {
namespace {

constexpr std::string_view kMagic = "nadcast disk\n";

// Twice the 256 pages after which the log starts over.
constexpr uint64_t kIndexLogBytes = 2 * kMiB;
// Few enough that their pages fit in that log.
constexpr size_t kChecksumsPerCommit = 10'000;

constexpr const char* kSchema = R"sql(
  CREATE TABLE claim (epoch INTEGER NOT NULL, manager INTEGER NOT NULL, cluster INTEGER NOT NULL);
  CREATE TABLE entries (title INTEGER PRIMARY KEY, record BLOB, crc32c INTEGER NOT NULL);
  CREATE TABLE shards (
    title INTEGER, level INTEGER, stripe INTEGER, shard INTEGER,
    offset INTEGER NOT NULL, size INTEGER NOT NULL, crc32c INTEGER NOT NULL,
    PRIMARY KEY (title, level, stripe, shard)) WITHOUT ROWID;
  CREATE TABLE free (offset INTEGER PRIMARY KEY, size INTEGER NOT NULL);
  CREATE INDEX free_by_size ON free (size);
  INSERT INTO claim VALUES (0, 0, 0);
)sql";

// An index of the first release is given this table when it is opened.
constexpr const char* kDigestSchema = R"sql(
  CREATE TABLE digest (
    epoch INTEGER, manager INTEGER, cluster INTEGER, checked INTEGER,
    entries_sum INTEGER, shards_sum INTEGER, crc32c INTEGER);
  INSERT INTO digest DEFAULT VALUES;
)sql";

std::string label_of(const std::string& disk, int format = kStoreFormatVersion) {
  return fmt::format("{}format {}\nname {}\n", kMagic, format, disk);
}

[[noreturn]] void refuse(const std::string& why) {
  throw std::runtime_error("cannot open its store: " + why);
}

void require_version(int found) {
  if (found >= 1 && found <= kStoreFormatVersion) return;
  refuse(fmt::format("it is in format {}, and this nadcast reads formats 1 to {}", found,
                     kStoreFormatVersion));
}

// Whether the device has this disk's label. If not, it is blank.
bool is_labelled(Device& device, const std::string& disk) {
  std::vector<uint8_t> start(kLabelBytes);
  if (const Result<> read = device.read(0, start); !read) refuse(read.error().reason);
  if (std::ranges::all_of(start, [](uint8_t byte) { return byte == 0; })) return false;

  const std::string label(start.begin(), std::ranges::find(start, 0));
  if (label == label_of(disk) || label == label_of(disk, 1)) return true;
  const std::string version_field = fmt::format("{}format ", kMagic);
  if (!label.starts_with(version_field)) {
    refuse("the device holds other data; zero its first MiB to give it to nadcast");
  }
  require_version(std::atoi(label.c_str() + version_field.size()));
  const size_t name = label.rfind(' ') + 1;
  refuse(fmt::format("it belongs to the disk {}", label.substr(name, label.size() - name - 1)));
}

void write_label(Device& device, const std::string& disk) {
  std::vector<uint8_t> start(kLabelBytes);
  std::ranges::copy(label_of(disk), start.begin());
  if (const Result<> written = device.write(0, start); !written) refuse(written.error().reason);
  device.sync();
}

SQLite::Database connect(const Device& device) {
  SQLite::Database index(device.index_uri(), SQLite::OPEN_READWRITE | SQLite::OPEN_CREATE |
                                                 SQLite::OPEN_URI | SQLite::OPEN_NOMUTEX);
  index.exec("PRAGMA locking_mode = EXCLUSIVE");
  return index;
}

// None if it has no tables yet. One whose header is damaged may be in any, and so is in the latest.
std::optional<int> format_of(SQLite::Database& index) {
  std::optional<int> format = kStoreFormatVersion;
  survives_damage([&] {
    if (const int version = index.execAndGet("PRAGMA user_version").getInt(); version != 0) {
      require_version(version);
      format = version;
    } else if (index.execAndGet("SELECT count(*) FROM sqlite_schema").getInt() == 0) {
      format.reset();
    }
  });
  return format;
}

void use_log(SQLite::Database& index) {
  index.exec(
      "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA wal_autocheckpoint = 256");
}

void write_index(SQLite::Database& empty, const SoundIndex& sound) {
  empty.exec(
      fmt::format("BEGIN; {} {} PRAGMA user_version = {}", kSchema, kDigestSchema, sound.format));
  RowWriter writer(empty, sound.format);
  for (const ShardRow& shard : sound.shards) writer.put(shard);
  for (const StoredEntry& entry : sound.entries) writer.put(entry);
  SQLite::Statement insert_free(empty, "INSERT INTO free VALUES (?, ?)");
  for (const Extent gap : sound.free) run(insert_free, gap.offset, gap.size);
  writer.put(sound.digest.claim);
  writer.put(sound.digest);
  empty.exec("COMMIT");
}

// In one transaction, which reads nothing of the old index, not even its header.
void replace_index(const Device& device, const SoundIndex& sound) {
  SQLite::Database fresh(":memory:", SQLite::OPEN_READWRITE);
  write_index(fresh, sound);
  SQLite::Database index = connect(device);
  sqlite3_db_config(index.getHandle(), SQLITE_DBCONFIG_RESET_DATABASE, 1, nullptr);
  if (SQLite::Backup(index, fresh).executeStep() != SQLITE_DONE)
    refuse("its index is damaged, and another process has it open");
}

// For an index that the first release wrote last. A crash only leaves the rest for the next start.
void add_checksums(SQLite::Database& index, SoundIndex& sound) {
  index.exec("BEGIN");
  if (!index.tableExists("digest")) index.exec(kDigestSchema);
  RowWriter writer(index, sound.format);
  writer.put(sound.digest);
  std::ranges::sort(sound.shards, {}, &ShardRow::key);
  size_t written = 0;
  for (const ShardRow& row : sound.shards) {
    if (row.has_checksum) continue;
    writer.put(row);
    if (++written % kChecksumsPerCommit == 0) index.exec("COMMIT; BEGIN");
  }
  index.exec("COMMIT");
}

SoundIndex check_or_create(Device& device, const std::string& disk, bool labelled) {
  SQLite::Database index = connect(device);
  if (const std::optional<int> format = format_of(index)) {
    SoundIndex sound = check_index(read_index(index), device, disk);
    sound.format = *format;
    return sound;
  }
  // The index is made first and the label last, so a crash in between is told from a loss.
  if (labelled)
    refuse("its index is gone; restore it, or erase the disk's data too to start it empty");
  // All space starts as one free extent without an end.
  SoundIndex empty{.free = {{kLabelBytes, INT64_MAX - kLabelBytes}}};
  use_log(index);
  write_index(index, empty);
  return empty;
}

}  // namespace

OpenIndex open_store(Device& device, const std::string& disk) {
  const bool labelled = is_labelled(device, disk);
  SoundIndex sound = check_or_create(device, disk, labelled);
  if (!labelled && !sound.shards.empty())
    refuse("its data is gone; restore it, or remove the disk's index too to start it empty");
  if (!sound.damage.empty()) replace_index(device, sound);
  SQLite::Database index = connect(device);
  use_log(index);
  if (!labelled) write_label(device, disk);
  device.reserve_index_log(kIndexLogBytes);
  const bool lacks_checksums =
      !sound.digest.claim.is_checked || !std::ranges::all_of(sound.shards, &ShardRow::has_checksum);
  if (sound.damage.empty() && lacks_checksums) add_checksums(index, sound);
  return {
      std::move(index),        std::move(sound.free),   sound.digest, sound.damage, sound.format,
      std::move(sound.shards), std::move(sound.entries)};
}

}  // namespace nadcast
