#include "nad_node/index_rows.hpp"

#include <capnp/serialize-packed.h>

#include "striping/dispersal.hpp"

namespace nadcast {
namespace {

// Eight bytes of each, lowest first.
template <class... Numbers>
std::array<uint8_t, 8 * sizeof...(Numbers)> bytes_of(Numbers... numbers) {
  std::array<uint8_t, 8 * sizeof...(Numbers)> bytes{};
  size_t next = 0;
  for (const uint64_t number : {static_cast<uint64_t>(numbers)...}) {
    for (int shift = 0; shift < 64; shift += 8)
      bytes[next++] = static_cast<uint8_t>(number >> shift);
  }
  return bytes;
}

uint32_t checksum_of(const Digest& digest) {
  const auto& [epoch, manager, cluster, is_checked] = digest.claim;
  return crc32c(
      bytes_of(epoch, manager, cluster, is_checked, digest.entries_sum, digest.shards_sum));
}

template <size_t kCount>
std::optional<std::array<uint64_t, kCount>> numbers_in(SQLite::Statement& row) {
  std::array<uint64_t, kCount> numbers{};
  for (size_t i = 0; i < kCount; ++i) {
    const SQLite::Column column = row.getColumn(static_cast<int>(i));
    if (!column.isInteger()) return std::nullopt;
    numbers[i] = column.getInt64();
  }
  return numbers;
}

// The bit above the size says that the shard is packed.
uint64_t size_column_of(const ShardPlace& place) {
  return uint64_t{place.is_packed} << 32 | place.size;
}

// Empty if the bytes are no packed message.
Bytes unpacked(kj::ArrayPtr<const kj::byte> packed) try {
  Buffer record(capnp::computeUnpackedSizeInWords(packed) * sizeof(capnp::word));
  kj::ArrayInputStream stream(packed);
  capnp::_::PackedInputStream(stream).read(record.data(), record.size());
  return std::move(record).freeze();
} catch (const kj::Exception&) {
  return {};
}

}  // namespace

// Never 0, which stands for none.
uint32_t checksum_of(const StoredShard& shard) {
  const auto& [key, place] = shard;
  return std::max(1U, crc32c(bytes_of(key.title, key.level, key.stripe, key.index, place.offset,
                                      size_column_of(place), place.crc32c)));
}

uint32_t checksum_of(const StoredEntry& entry) {
  return crc32c(entry.record.span(), crc32c(bytes_of(entry.title)));
}

std::optional<ShardRow> shard_in(SQLite::Statement& row) {
  const auto numbers = numbers_in<7>(row);
  if (!numbers) return std::nullopt;
  const auto [title, level, stripe, index, offset, size_column, checksums] = *numbers;
  const bool is_packed = size_column >> 32 == 1 && checksums >> 32 != 0;
  const uint64_t size = size_column - (uint64_t{is_packed} << 32);
  if (level > UINT8_MAX || stripe > UINT32_MAX || index > UINT8_MAX || size == 0 ||
      size > kMaxShardBytes || offset < kLabelBytes || offset > INT64_MAX / 2 ||
      offset % (is_packed ? kPackedAlignment : kExtentAlignment) != 0)
    return std::nullopt;
  const StoredShard shard{
      {TitleId{title}, static_cast<uint8_t>(level), static_cast<uint32_t>(stripe),
       static_cast<uint8_t>(index)},
      {offset, static_cast<uint32_t>(size), static_cast<uint32_t>(checksums), is_packed}};
  const uint64_t of_row = checksums >> 32;
  if (of_row != 0 && of_row != checksum_of(shard)) return std::nullopt;
  return ShardRow{shard, of_row != 0};
}

// The checksum is of the record as it is unpacked, and so tells in which form it is stored.
std::optional<StoredEntry> entry_in(SQLite::Statement& row) {
  const SQLite::Column column = row.getColumn(1);
  const auto* stored = static_cast<const uint8_t*>(column.getBlob());
  const auto size = static_cast<size_t>(column.getBytes());
  const TitleId title{number_in(row, 0)};
  const uint64_t checksum = number_in(row, 2);
  if (const StoredEntry plain{title, {nullptr, {stored, size}}}; checksum_of(plain) == checksum)
    return StoredEntry{title, Bytes::copy_of(plain.record.span())};
  StoredEntry entry{title, unpacked({stored, size})};
  if (entry.record.empty() || checksum_of(entry) != checksum) return std::nullopt;
  return entry;
}

std::optional<Digest> digest_in(SQLite::Statement& row) {
  const auto numbers = numbers_in<7>(row);
  if (!numbers) return std::nullopt;
  const auto [epoch, manager, cluster, checked, entries_sum, shards_sum, checksum] = *numbers;
  const Digest digest{{epoch, manager, cluster, checked == 1}, entries_sum, shards_sum};
  return checked <= 1 && checksum_of(digest) == checksum ? std::optional(digest) : std::nullopt;
}

void give_up_on(const std::string& table) {
  throw std::runtime_error("its index has a damaged row in " + table + "; a restart will mend it");
}

StoredShard checked_shard(SQLite::Statement& row) {
  const std::optional<ShardRow> shard = shard_in(row);
  if (!shard || !shard->has_checksum) give_up_on("shards");
  return {shard->key, shard->place};
}

StoredEntry checked_entry(SQLite::Statement& row) {
  std::optional<StoredEntry> entry = entry_in(row);
  if (!entry) give_up_on("entries");
  return std::move(*entry);
}

Record<wire::Title> title_in(const Bytes& record) try {
  return Record<wire::Title>::decode(record);
} catch (const kj::Exception&) {
  return Record<wire::Title>(wire::Title::Reader());
}

RowWriter::RowWriter(SQLite::Database& index, const int& format)
    : format_(format),
      shard_(index, "INSERT OR REPLACE INTO shards VALUES (?, ?, ?, ?, ?, ?, ?)"),
      entry_(index, "INSERT OR REPLACE INTO entries (title, crc32c, record) VALUES (?, ?, ?)"),
      claim_(index, "UPDATE claim SET epoch = ?, manager = ?, cluster = ?"),
      digest_(index,
              "UPDATE digest SET epoch = ?, manager = ?, cluster = ?, checked = ?, "
              "entries_sum = ?, shards_sum = ?, crc32c = ?") {}

// The row's checksum takes the high half of `crc32c`, which the first release does not read.
void RowWriter::put(const StoredShard& shard) {
  const auto& [key, place] = shard;
  run(shard_, key.title, key.level, key.stripe, key.index, place.offset, size_column_of(place),
      uint64_t{checksum_of(shard)} << 32 | place.crc32c);
}

void RowWriter::put(const StoredEntry& entry) {
  kj::ArrayPtr<const kj::byte> record(entry.record.data(), entry.record.size());
  kj::VectorOutputStream packed(2 * record.size() + 16);
  if (format_ > 1 && record.size() % sizeof(capnp::word) == 0) {
    capnp::_::PackedOutputStream(packed).write(record.begin(), record.size());
    record = packed.getArray();
  }
  entry_.reset();
  record.size() == 0 ? entry_.bind(3)
                     : entry_.bind(3, record.begin(), static_cast<int>(record.size()));
  run(entry_, entry.title, checksum_of(entry));
}

void RowWriter::put(const Claim& claim) {
  run(claim_, claim.epoch, claim.manager, claim.cluster);
}

void RowWriter::put(const Digest& digest) {
  const auto& [epoch, manager, cluster, is_checked] = digest.claim;
  run(digest_, epoch, manager, cluster, is_checked, digest.entries_sum, digest.shards_sum,
      checksum_of(digest));
}

}  // namespace nadcast
