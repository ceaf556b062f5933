#include "nad_node/shard_store.hpp"

#include <unordered_map>

#include "nad_node/index_check.hpp"
#include "striping/dispersal.hpp"

namespace nadcast {
namespace {

constexpr uint64_t kMaxUnsyncedBytes = 64 * kMiB;

struct Summary {
  uint32_t revision = 0;
  bool is_plain = false;  // It was not recorded, and is as it was put.
  uint64_t stripes = 0;
};

// Reads the record where it lies. All zeros for one that is no record.
Summary summary_of(const Bytes& record) try {
  capnp::FlatArrayMessageReader message(as_words(record));
  const auto title = message.getRoot<wire::Title>();
  Summary summary{title.getRevision(), title.getRevision() == 0 && !title.hasRecording()};
  for (const StripeRange range : stored_stripes(title)) summary.stripes += range.end - range.begin;
  return summary;
} catch (const kj::Exception&) {
  return {};
}

uint32_t revision_of(const Bytes& record) {
  return summary_of(record).revision;
}

auto in_index_order(const ShardKey& key) {
  return std::tuple(static_cast<int64_t>(key.title), key.level, key.stripe, key.index);
}

}  // namespace

ShardStore::ShardStore(std::shared_ptr<Device> device, const std::string& disk, uint64_t capacity)
    : device_(std::move(device)),
      index_(open_store(*device_, disk)),
      committed_digest_(index_.digest),
      rows_(index_.database, index_.format),
      free_(index_, capacity),
      find_shard_(
          index_.database,
          "SELECT * FROM shards WHERE title = ? AND level = ? AND stripe = ? AND shard = ?"),
      next_shard_(index_.database,
                  "SELECT * FROM shards WHERE (title, level, stripe, shard) > (?, ?, ?, ?) "
                  "ORDER BY title, level, stripe, shard LIMIT 1"),
      find_entry_(index_.database, "SELECT * FROM entries WHERE title = ?"),
      list_shards_(index_.database,
                   "SELECT * FROM shards WHERE title = ? ORDER BY level, stripe, shard"),
      unneeded_(disk) {
  // One is always open, so nothing reaches the index except by commit().
  index_.database.exec("BEGIN");
  take_stock();
}

// From the rows that opening has read anyway.
void ShardStore::take_stock() {
  std::unordered_map<TitleId, uint64_t> shard_counts;
  for (const ShardRow& shard : std::exchange(index_.shards, {})) ++shard_counts[shard.key.title];
  for (const StoredEntry& entry : std::exchange(index_.entries, {})) {
    if (entry.title == kMapEntry || entry.title == kHorizonEntry) {
      (entry.title == kMapEntry ? holdings_.map : holdings_.horizon) = entry.record;
      continue;
    }
    const auto shards = shard_counts.extract(entry.title);
    if (entry.record.empty()) {
      holdings_.tombstones.push_back(entry.title);
      if (shards) unneeded_.note(entry);
      continue;
    }
    const Summary summary = summary_of(entry.record);
    holdings_.titles.push_back(entry.title);
    holdings_.revisions.push_back(summary.revision);
    if (shards && !summary.is_plain) unneeded_.note(entry);
    // A disk has at most one shard of each stripe.
    if (!shards || !summary.is_plain || shards.mapped() != summary.stripes)
      holdings_.to_audit.push_back(entry.title);
  }
  for (const auto& [title, count] : shard_counts) unfinished_.insert(title);
  holdings_.unfinished = unfinished();
}

std::optional<ShardPlace> ShardStore::locate(const ShardKey& key) {
  if (unneeded_.has_all_of(key.title)) return std::nullopt;
  if (!run(find_shard_, key.title, key.level, key.stripe, key.index)) return std::nullopt;
  const ShardPlace place = checked_shard(find_shard_).place;
  find_shard_.reset();
  return place;
}

std::vector<ShardKey> ShardStore::shards_of(TitleId title) {
  std::vector<ShardKey> keys;
  for (bool row = run(list_shards_, title); row; row = list_shards_.executeStep())
    keys.push_back(checked_shard(list_shards_).key);
  return keys;
}

std::optional<StoredShard> ShardStore::shard_after(const ShardKey& key) {
  if (!run(next_shard_, key.title, key.level, key.stripe, key.index)) return std::nullopt;
  const StoredShard shard = checked_shard(next_shard_);
  next_shard_.reset();
  if (in_index_order(shard.key) <= in_index_order(key)) give_up_on("shards");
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

Bytes ShardStore::read_if_cached(const ShardPlace& place, Buffer shard) {
  if (!device_->read_if_cached(place.offset, shard.span())) return {};
  return verified(place, std::move(shard)).value_or(Bytes());
}

Result<ShardPlace> ShardStore::prepare(const ShardKey& key, const Bytes& shard, uint32_t checksum,
                                       const Place& place) {
  // Now too, as the tombstone may be gone by the time that the write has its turn.
  if (is_unwanted(key)) return fail(Cause::NOT_FOUND, "the put was given up");
  return begin_write(key, shard, checksum, place).map([&](const Unfinished& write) {
    return (being_written_[key] = write).place;
  });
}

Result<ShardPlace> ShardStore::write(const ShardKey& key, const Bytes& shard, uint32_t checksum,
                                     Extent piece) {
  return write_piece({key, shard, checksum}, piece, [&](uint64_t offset) {
    return device_->write(offset, shard.span().subspan(piece.offset, piece.size));
  });
}

std::vector<Result<ShardPlace>> ShardStore::write_together(const std::vector<Whole>& shards,
                                                           Extent extent) {
  std::vector<uint8_t> bytes(extent.size);
  for (const Whole& whole : shards) {
    const uint64_t offset = being_written_.at(whole.key).place.offset;
    std::ranges::copy(whole.shard.span(), bytes.data() + (offset - extent.offset));
  }
  Result<> written = device_->write(extent.offset, bytes);
  std::vector<Result<ShardPlace>> places;
  places.reserve(shards.size());
  for (const Whole& whole : shards) {
    places.push_back(
        write_piece(whole, {0, whole.shard.size()}, [&](uint64_t /*offset*/) { return written; }));
  }
  return places;
}

Result<ShardPlace> ShardStore::write_piece(
    const Whole& whole, Extent piece, const std::function<Result<>(uint64_t offset)>& to_device) {
  const auto& [key, shard, checksum] = whole;
  auto begun = being_written_.extract(key);
  Result<Unfinished> write = begun ? begun.mapped() : begin_write(key, shard, checksum);
  if (!write) return fail(write.error());

  const Result<> written = is_unwanted(key) ? fail(Cause::NOT_FOUND, "the put was given up")
                                            : to_device(write->place.offset + piece.offset);
  if (!written) {
    if (write->is_new) free_.give_back(write->place.extent());
    return fail(written.error());
  }
  unsynced_bytes_ += piece.size;
  write->bytes_left -= piece.size;
  if (write->bytes_left > 0) {
    being_written_[key] = *write;
  } else if (write->is_new) {
    if (!unfinished_.contains(key.title) && !entry_of(key.title)) unfinished_.insert(key.title);
    rows_.put(StoredShard{key, write->place});
    index_.digest.shards_sum += checksum_of(StoredShard{key, write->place});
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
    if (held->size == shard.size() && held->crc32c == checksum)
      return Unfinished{*held, shard.size()};
    if (has_bytes_of(*device_, *held).value_or(true))
      return fail(Cause::CONFLICT, "it holds other bytes for that shard");
    drop_wrong_row({key, *held});
  }
  const std::optional<Extent> extent = place ? place(free_) : free_.take(shard.size());
  if (!extent) return fail(Cause::NO_SPACE, "it is full");
  const bool is_packed = extent->size % kExtentAlignment != 0;
  return Unfinished{
      {extent->offset, count_of(shard), checksum, is_packed}, shard.size(), /*is_new=*/true};
}

// Its size or its shard's checksum was damaged before the row had a checksum of its own.
void ShardStore::drop_wrong_row(const StoredShard& shard) {
  SQLite::Statement erase(
      index_.database,
      "DELETE FROM shards WHERE title = ? AND level = ? AND stripe = ? AND shard = ?");
  run(erase, shard.key.title, shard.key.level, shard.key.stripe, shard.key.index);
  free_.give_back(note_erased(shard));
  index_.damage = "a row in shards did not describe its shard";
}

Extent ShardStore::note_erased(const StoredShard& shard) {
  index_.digest.shards_sum -= checksum_of(shard);
  return shard.place.extent();
}

uint64_t ShardStore::flush(TitleId title) {
  commit();
  return shards_of(title).size();
}

void ShardStore::store_entries(const std::vector<StoredEntry>& entries) {
  for (const StoredEntry& entry : entries) {
    const std::optional<StoredEntry> held = entry_of(entry.title);
    if (held &&
        (held->record.empty() || std::ranges::equal(held->record.span(), entry.record.span())))
      continue;
    unfinished_.erase(entry.title);
    const uint32_t revision = entry.record.empty() ? 0 : revision_of(entry.record);
    if (held && !entry.record.empty() && revision < revision_of(held->record)) continue;
    unneeded_.note(entry);
    rows_.put(entry);
    index_.digest.entries_sum += checksum_of(entry);
    if (held) index_.digest.entries_sum -= checksum_of(*held);
  }
  commit();
}

void ShardStore::forget(const std::vector<TitleId>& entries) {
  if (entries.empty()) return;
  SQLite::Statement erase(index_.database, "DELETE FROM entries WHERE title = ?");
  for (const TitleId title : entries) {
    const std::optional<StoredEntry> held = entry_of(title);
    if (!held) continue;
    run(erase, title);
    index_.digest.entries_sum -= checksum_of(*held);
  }
}

void ShardStore::upgrade_format() {
  if (std::exchange(index_.format, kStoreFormatVersion) == kStoreFormatVersion) return;
  index_.database.exec("PRAGMA user_version = " + std::to_string(kStoreFormatVersion));
}

bool ShardStore::reclaim() {
  const std::vector<StoredShard> erased =
      unneeded_.erase_some(index_.database, [this](TitleId title) { return record_of(title); });
  // The entry is durable already, so these bytes may go before their rows do.
  for (const StoredShard& shard : erased) {
    const Extent extent = note_erased(shard);
    // One that is being mended keeps its extent until that write has ended.
    if (const auto mending = being_written_.find(shard.key); mending != being_written_.end()) {
      mending->second.is_new = true;
    } else if (const Extent blocks = free_.give_back(extent); blocks.size > 0) {
      device_->discard(blocks.offset, blocks.size);
    }
  }
  if (!erased.empty()) commit();
  return !unneeded_.is_empty();
}

std::vector<TitleId> ShardStore::unfinished(const std::set<TitleId>& about_to) {
  std::vector<TitleId> titles(unfinished_.begin(), unfinished_.end());
  for (const TitleId title : about_to) {
    if (!unfinished_.contains(title) && !entry_of(title)) titles.push_back(title);
  }
  return titles;
}

Bytes ShardStore::record_of(TitleId title) {
  return entry_of(title).value_or(StoredEntry()).record;
}

Claim ShardStore::claim() const {
  SQLite::Statement holds(index_.database,
                          "SELECT EXISTS (SELECT 1 FROM entries) OR EXISTS (SELECT 1 FROM shards)");
  run(holds);
  Claim claim = index_.digest.claim;
  if (number_in(holds, 0) == 0) claim.cluster = 0;
  return claim;
}

void ShardStore::store_claim(Claim claim) {
  rows_.put(index_.digest.claim = claim);
  commit();
}

std::optional<StoredEntry> ShardStore::entry_of(TitleId title) {
  if (!run(find_entry_, title)) return std::nullopt;
  std::optional<StoredEntry> entry = checked_entry(find_entry_);
  find_entry_.reset();
  return entry;
}

bool ShardStore::is_unwanted(const ShardKey& key) {
  const std::optional<StoredEntry> entry = entry_of(key.title);
  return entry && !unneeded_.allows(*entry, key);
}

void ShardStore::commit() {
  if (std::exchange(unsynced_bytes_, 0) > 0) device_->sync();
  // The extent of a shard that is half written must be free after a crash.
  for (const auto& [key, write] : being_written_) {
    if (write.is_new) free_.give_back(write.place.extent());
  }
  if (std::exchange(committed_digest_, index_.digest) != index_.digest) rows_.put(index_.digest);
  index_.database.exec("COMMIT; BEGIN");
  for (const auto& [key, write] : being_written_) {
    if (write.is_new) free_.take(write.place.extent());
  }
}

}  // namespace nadcast
