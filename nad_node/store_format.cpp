#include "nad_node/store_format.hpp"

#include <SQLiteCpp/Statement.h>
#include <fmt/core.h>

#include <algorithm>

namespace nadcast {
namespace {

constexpr std::string_view kMagic = "nadcast disk\n";

// Several times the 256 pages after which the log starts over.
constexpr uint64_t kIndexLogBytes = 4 * kMiB;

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

std::string label_of(const std::string& disk) {
  return fmt::format("{}format {}\nname {}\n", kMagic, kStoreFormatVersion, disk);
}

[[noreturn]] void refuse(const std::string& why) {
  throw std::runtime_error("cannot open its store: " + why);
}

void require_version(int found) {
  if (found == kStoreFormatVersion) return;
  refuse(fmt::format("it is in format {}, and this nadcast reads format {}", found,
                     kStoreFormatVersion));
}

// Whether the device has this disk's label. If not, it is blank.
bool is_labelled(Device& device, const std::string& disk) {
  std::vector<uint8_t> start(kLabelBytes);
  if (const Result<> read = device.read(0, start); !read) refuse(read.error().reason);
  if (std::ranges::all_of(start, [](uint8_t byte) { return byte == 0; })) return false;

  const std::string label(start.begin(), std::ranges::find(start, 0));
  if (label == label_of(disk)) return true;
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

}  // namespace

SQLite::Database open_store(Device& device, const std::string& disk) {
  const bool labelled = is_labelled(device, disk);
  SQLite::Database index(device.index_uri(),
                         SQLite::OPEN_READWRITE | SQLite::OPEN_CREATE | SQLite::OPEN_URI);
  index.exec("PRAGMA locking_mode = EXCLUSIVE");
  const int version = index.execAndGet("PRAGMA user_version").getInt();
  if (version != 0) require_version(version);

  // The index is made first and the label last, so a crash in between is told from a loss.
  if (version == 0 && labelled) {
    refuse("its index is gone; restore it, or erase the disk's data too to start it empty");
  }
  index.exec(
      "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA wal_autocheckpoint = 256");
  if (version == 0) {
    // All space starts as one free extent without an end.
    index.exec(
        fmt::format("BEGIN; {} INSERT INTO free VALUES ({}, {}); PRAGMA user_version = {}; COMMIT",
                    kSchema, kLabelBytes, INT64_MAX - kLabelBytes, kStoreFormatVersion));
  }
  if (!labelled) {
    if (index.execAndGet("SELECT EXISTS (SELECT 1 FROM shards)").getInt() != 0) {
      refuse("its data is gone; restore it, or remove the disk's index too to start it empty");
    }
    write_label(device, disk);
  }
  device.reserve_index_log(kIndexLogBytes);
  return index;
}

}  // namespace nadcast
