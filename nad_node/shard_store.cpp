#include "nad_node/shard_store.hpp"

#include "striping/dispersal.hpp"
#include "striping/title.hpp"

namespace nadcast {
namespace {

constexpr uint64_t kMaxUnsyncedBytes = 64 * kMiB;
constexpr int kShardsPerReclaim = 256;

uint32_t checksum_of(const StoredEntry& entry) {
  std::vector<uint8_t> bytes;
  for (int shift = 0; shift < 64; shift += 8)
    bytes.push_back(static_cast<uint8_t>(raw(entry.title) >> shift));
  bytes.insert(bytes.end(), entry.record.span().begin(), entry.record.span().end());
  return crc32c(bytes);
}

// One that is no record reads as an empty one.
Record<wire::Title> title_in(const Bytes& record) try {
  return Record<wire::Title>::decode(record);
} catch (const kj::Exception&) {
  return Record<wire::Title>(wire::Title::Reader());
}

uint32_t revision_of(const Bytes& record) {
  return title_in(record)->getRevision();
}

// From a row that begins with title, level, stripe and shard.
ShardKey key_in(SQLite::Statement& row) {
  return {TitleId{number_in(row, 0)}, static_cast<uint8_t>(number_in(row, 1)),
          row.getColumn(2).getUInt(), static_cast<uint8_t>(number_in(row, 3))};
}

// From a row with offset, size and crc32c.
ShardPlace place_in(SQLite::Statement& row, int first_column) {
  return {number_in(row, first_column), row.getColumn(first_column + 1).getUInt(),
          row.getColumn(first_column + 2).getUInt()};
}

// From a row of title, record and crc32c.
std::optional<StoredEntry> checked_entry(SQLite::Statement& row) {
  const StoredEntry entry{TitleId{number_in(row, 0)}, Bytes::copy_of(row.getColumn(1).getString())};
  return checksum_of(entry) == number_in(row, 2) ? std::optional(entry) : std::nullopt;
}

}  // namespace

ShardStore::ShardStore(std::shared_ptr<Device> device, const std::string& disk, uint64_t capacity)
    : device_(std::move(device)),
      index_(open_store(*device_, disk)),
      free_(index_, capacity),
      find_shard_(index_,
                  "SELECT offset, size, crc32c FROM shards "
                  "WHERE title = ? AND level = ? AND stripe = ? AND shard = ?"),
      next_shard_(index_,
                  "SELECT title, level, stripe, shard, offset, size, crc32c FROM shards "
                  "WHERE (title, level, stripe, shard) > (?, ?, ?, ?) "
                  "ORDER BY title, level, stripe, shard LIMIT 1"),
      insert_shard_(index_, "INSERT INTO shards VALUES (?, ?, ?, ?, ?, ?, ?)"),
      find_entry_(index_, "SELECT title, record, crc32c FROM entries WHERE title = ?") {
  index_.exec("BEGIN");  // One is always open, so nothing reaches the index except by commit().
  for (const TitleId title : titles_with_shards()) {
    if (is_removed(title)) to_reclaim_.insert(title);
  }
}

std::optional<ShardPlace> ShardStore::locate(const ShardKey& key) {
  if (to_reclaim_.contains(key.title)) return std::nullopt;
  if (!run(find_shard_, key.title, key.level, key.stripe, key.index)) return std::nullopt;
  const ShardPlace place = place_in(find_shard_, 0);
  find_shard_.reset();
  return place;
}

std::vector<ShardKey> ShardStore::shards_of(TitleId title) {
  SQLite::Statement rows(index_,
                         "SELECT title, level, stripe, shard FROM shards WHERE title = ? "
                         "ORDER BY level, stripe, shard");
  std::vector<ShardKey> keys;
  for (bool row = run(rows, title); row; row = rows.executeStep()) keys.push_back(key_in(rows));
  return keys;
}

std::optional<StoredShard> ShardStore::shard_after(const ShardKey& key) {
  if (!run(next_shard_, key.title, key.level, key.stripe, key.index)) return std::nullopt;
  const StoredShard shard{key_in(next_shard_), place_in(next_shard_, 4)};
  next_shard_.reset();
  return shard;
}

Result<> ShardStore::read(const ShardPlace& place, Extent piece, Buffer shard, bool uncached) {
  const std::span<uint8_t> into = shard.span().subspan(piece.offset, piece.size);
  const uint64_t offset = place.offset + piece.offset;
  const Result<> read =
      uncached ? device_->read_uncached(offset, into) : device_->read(offset, into);
  return read ? read : fail(Cause::DAMAGED, read.error().reason);
}

Result<Bytes> ShardStore::verified(const ShardPlace& place, Buffer shard) {
  if (crc32c(shard.span()) != place.crc32c) return fail(Cause::DAMAGED, "its checksum is wrong");
  return std::move(shard).freeze();
}

Bytes ShardStore::read_if_cached(const ShardPlace& place) {
  Buffer shard(place.size);
  if (!device_->read_if_cached(place.offset, shard.span())) return {};
  return verified(place, std::move(shard)).value_or(Bytes());
}

Result<ShardPlace> ShardStore::prepare(const ShardKey& key, const Bytes& shard, uint32_t checksum,
                                       const Place& place) {
  return begin_write(key, shard, checksum, place).map([&](const Unfinished& write) {
    return (being_written_[key] = write).place;
  });
}

Result<ShardPlace> ShardStore::write(const ShardKey& key, const Bytes& shard, uint32_t checksum,
                                     Extent piece) {
  auto begun = being_written_.extract(key);
  Result<Unfinished> write = begun ? begun.mapped() : begin_write(key, shard, checksum);
  if (!write) return fail(write.error());

  // At every piece, as the extent of a removed title's shard may be another's by now.
  const Result<> written = is_removed(key.title)
                               ? fail(Cause::NOT_FOUND, "the put was given up")
                               : device_->write(write->place.offset + piece.offset,
                                                shard.span().subspan(piece.offset, piece.size));
  if (!written) {
    if (write->is_new) free_.give_back(write->extent());
    return fail(written.error());
  }
  unsynced_bytes_ += piece.size;
  write->bytes_left -= piece.size;
  if (write->bytes_left > 0) {
    being_written_[key] = *write;
  } else if (write->is_new) {
    run(insert_shard_, key.title, key.level, key.stripe, key.index, write->place.offset,
        shard.size(), checksum);
  }
  if (unsynced_bytes_ > kMaxUnsyncedBytes) commit();
  return write->place;
}

Result<ShardStore::Unfinished> ShardStore::begin_write(const ShardKey& key, const Bytes& shard,
                                                       uint32_t checksum, const Place& place) {
  if (shard.empty() || shard.size() > kMaxShardBytes || crc32c(shard.span()) != checksum) {
    return fail(Cause::DAMAGED, "a shard was damaged on its way");
  }
  if (const std::optional<ShardPlace> held = locate(key)) {
    if (held->size != shard.size() || held->crc32c != checksum)
      return fail(Cause::CONFLICT, "it holds other bytes for that shard");
    return Unfinished{*held, shard.size()};
  }
  const std::optional<Extent> extent = place ? place(free_) : free_.take(shard.size());
  if (!extent) return fail(Cause::NO_SPACE, "it is full");
  return Unfinished{{extent->offset, count_of(shard), checksum}, shard.size(), /*is_new=*/true};
}

uint64_t ShardStore::flush(TitleId title) {
  commit();
  SQLite::Statement count(index_, "SELECT count(*) FROM shards WHERE title = ?");
  run(count, title);
  return number_in(count, 0);
}

void ShardStore::store_entries(const std::vector<StoredEntry>& entries) {
  SQLite::Statement put(index_,
                        "INSERT OR REPLACE INTO entries (title, crc32c, record) VALUES (?, ?, ?)");
  for (const StoredEntry& entry : entries) {
    if (is_removed(entry.title)) continue;
    put.reset();
    if (entry.record.empty()) {
      put.bind(3);
      to_reclaim_.insert(entry.title);
    } else {
      const auto title = title_in(entry.record);
      if (title->getRevision() > 0 && title->getRevision() < revision_of(record_of(entry.title)))
        continue;
      put.bind(3, entry.record.data(), static_cast<int>(entry.record.size()));
      for (const StripeRange range : stored_stripes(*title)) {
        if (range.begin > 0) to_trim_.insert({entry.title, range.level, range.begin, 0});
      }
    }
    run(put, entry.title, checksum_of(entry));
  }
  commit();
}

bool ShardStore::reclaim() {
  SQLite::Statement erase(index_, R"sql(
    DELETE FROM shards WHERE title = ?1 AND (level, stripe, shard) IN
      (SELECT level, stripe, shard FROM shards WHERE title = ?1 LIMIT ?2)
    RETURNING offset, size)sql");
  std::vector<Extent> freed;
  while (freed.empty() && !to_reclaim_.empty()) {
    for (bool row = run(erase, *to_reclaim_.begin(), kShardsPerReclaim); row;
         row = erase.executeStep()) {
      freed.push_back({number_in(erase, 0), FreeSpace::aligned(number_in(erase, 1))});
    }
    if (freed.size() < kShardsPerReclaim) to_reclaim_.erase(to_reclaim_.begin());
  }
  while (freed.empty() && !to_trim_.empty()) {
    freed = erase_before(*to_trim_.begin());
    if (freed.size() < kShardsPerReclaim) to_trim_.erase(to_trim_.begin());
  }
  // The entry is durable already, so these bytes may go before their rows do.
  for (const Extent& extent : freed) {
    free_.give_back(extent);
    device_->discard(extent.offset, extent.size);
  }
  if (!freed.empty()) commit();
  return !to_reclaim_.empty() || !to_trim_.empty();
}

std::vector<Extent> ShardStore::erase_before(const ShardKey& end) {
  SQLite::Statement erase(index_, R"sql(
    DELETE FROM shards WHERE title = ?1 AND level = ?2 AND (stripe, shard) IN
      (SELECT stripe, shard FROM shards WHERE title = ?1 AND level = ?2 AND stripe < ?3 LIMIT ?4)
    RETURNING offset, size, stripe, shard)sql");
  std::vector<Extent> freed;
  for (bool row = run(erase, end.title, end.level, end.stripe, kShardsPerReclaim); row;
       row = erase.executeStep()) {
    // One that is being mended keeps its extent until that write has ended.
    const auto mending = being_written_.find({end.title, end.level, erase.getColumn(2).getUInt(),
                                              static_cast<uint8_t>(number_in(erase, 3))});
    mending == being_written_.end()
        ? freed.push_back({number_in(erase, 0), FreeSpace::aligned(number_in(erase, 1))})
        : void(mending->second.is_new = true);
  }
  return freed;
}

Bytes ShardStore::record_of(TitleId title) {
  return entry_of(title).value_or(StoredEntry()).record;
}

Holdings ShardStore::holdings() {
  Holdings held;
  SQLite::Statement entries(index_, "SELECT title, record, crc32c FROM entries");
  while (entries.executeStep()) {
    if (const std::optional<StoredEntry> entry = checked_entry(entries)) {
      (entry->record.empty() ? held.tombstones : held.titles).push_back(entry->title);
      if (!entry->record.empty()) held.revisions.push_back(revision_of(entry->record));
    }
  }
  for (const TitleId title : titles_with_shards()) {
    if (!entry_of(title)) held.unfinished.push_back(title);
  }
  return held;
}

Claim ShardStore::claim() {
  SQLite::Statement row(index_, R"sql(
    SELECT epoch, manager,
           iif(EXISTS (SELECT 1 FROM entries) OR EXISTS (SELECT 1 FROM shards), cluster, 0)
    FROM claim)sql");
  run(row);
  return {number_in(row, 0), number_in(row, 1), number_in(row, 2)};
}

void ShardStore::store_claim(Claim claim) {
  SQLite::Statement update(index_, "UPDATE claim SET epoch = ?, manager = ?, cluster = ?");
  run(update, claim.epoch, claim.manager, claim.cluster);
  commit();
}

std::optional<StoredEntry> ShardStore::entry_of(TitleId title) {
  if (!run(find_entry_, title)) return std::nullopt;
  std::optional<StoredEntry> entry = checked_entry(find_entry_);
  find_entry_.reset();
  return entry;
}

bool ShardStore::is_removed(TitleId title) {
  const std::optional<StoredEntry> entry = entry_of(title);
  return entry && entry->record.empty();
}

std::vector<TitleId> ShardStore::titles_with_shards() {
  // Skips from title to title, where DISTINCT would visit every shard.
  SQLite::Statement skip(index_, R"sql(
    WITH RECURSIVE held(title) AS (
      SELECT min(title) FROM shards
      UNION ALL
      SELECT (SELECT min(title) FROM shards WHERE title > held.title) FROM held WHERE title NOT NULL)
    SELECT title FROM held WHERE title NOT NULL)sql");
  std::vector<TitleId> titles;
  while (skip.executeStep()) titles.push_back(TitleId{number_in(skip, 0)});
  return titles;
}

void ShardStore::commit() {
  if (std::exchange(unsynced_bytes_, 0) > 0) device_->sync();
  // The extent of a shard that is half written must be free after a crash.
  for (const auto& [key, write] : being_written_) {
    if (write.is_new) free_.give_back(write.extent());
  }
  index_.exec("COMMIT; BEGIN");
  for (const auto& [key, write] : being_written_) {
    if (write.is_new) free_.take(write.extent());
  }
}

}  // namespace nadcast
