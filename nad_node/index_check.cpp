#include "nad_node/index_check.hpp"

#include <fmt/format.h>

#include <map>

#include "striping/dispersal.hpp"
#include "striping/title.hpp"

namespace nadcast {
namespace {

using Shards = std::vector<ShardRow>;

// Of two entries for one id, a tombstone wins. A record that is out of date is replaced later.
void drop_repeated(std::vector<StoredEntry>& entries) {
  std::ranges::sort(entries, {}, [](const StoredEntry& entry) {
    return std::pair(entry.title, entry.record.size());
  });
  entries.erase(std::ranges::unique(entries, {}, &StoredEntry::title).begin(), entries.end());
}

// Of rows with one key and different places, one is another shard's, and nothing tells which.
void drop_repeated(Shards& shards) {
  std::ranges::sort(shards, {}, &ShardRow::key);
  std::set<ShardKey> disputed;
  for (size_t i = 1; i < shards.size(); ++i) {
    if (shards[i].key == shards[i - 1].key && shards[i].place != shards[i - 1].place)
      disputed.insert(shards[i].key);
  }
  shards.erase(std::ranges::unique(shards, {}, &ShardRow::key).begin(), shards.end());
  std::erase_if(shards, [&](const ShardRow& row) { return disputed.contains(row.key); });
}

bool is_given_to(const std::string& disk, const Title& title, const ShardKey& key) {
  const std::vector<uint32_t> positions = title.layout.positions(key.stripe);
  if (key.index >= positions.size() || title.layout.ring()[positions[key.index]].disk != disk)
    return false;
  // A recording's shards are written before its record lists them.
  return title.record->hasRecording() ||
         std::ranges::any_of(stored_stripes(*title.record), [&](const StripeRange& range) {
           return range.level == key.level && range.begin <= key.stripe && key.stripe < range.end;
         });
}

using Titles = std::map<TitleId, TitleRef>;

Titles titles_in(const std::vector<StoredEntry>& entries) {
  Titles titles;
  for (const StoredEntry& entry : entries) {
    if (entry.record.empty()) continue;
    if (const Result<TitleRef> title = Title::from(*title_in(entry.record)))
      titles[entry.title] = *title;
  }
  return titles;
}

// Holds the keys that have no checksum against the titles' records.
void drop_strays(Shards& shards, const Titles& titles, const std::string& disk) {
  // Shards without a record get a tombstone, and one for these ids would remove a whole title.
  std::set<TitleId> removals;
  for (const auto& [id, title] : titles) removals.insert(TitleId{~raw(title->origin)});
  std::erase_if(shards, [&](const ShardRow& row) {
    if (row.has_checksum) return false;
    const auto title = titles.find(row.key.title);
    return title == titles.end() ? removals.contains(row.key.title)
                                 : !is_given_to(disk, *title->second, row.key);
  });
}

// Where a row is gone, another may have taken its key by one flipped bit, and would be served in
// its place. That other's own key is then missing. Only what parity can rebuild is dropped.
void drop_lookalikes(Shards& shards, const Titles& titles, const std::string& disk) {
  std::vector<ShardKey> held(shards.size());
  std::ranges::transform(shards, held.begin(), &ShardRow::key);
  std::ranges::sort(held);
  std::set<ShardKey> suspects;
  for (const auto& [id, title] : titles) {
    if (title->layout.parity_shards() == 0) continue;
    for (const ShardKey& key : title->shards_on(disk)) {
      if (std::ranges::binary_search(held, key)) continue;
      for (uint32_t bit = 1; bit < kMaxUnits; bit *= 2) {
        suspects.insert({id, key.level, key.stripe ^ bit, key.index});
        suspects.insert({id, static_cast<uint8_t>(key.level ^ bit), key.stripe, key.index});
      }
    }
  }
  std::erase_if(
      shards, [&](const ShardRow& row) { return !row.has_checksum && suspects.contains(row.key); });
}

// The shards are in the order of their offsets.
void drop_overlapping(Shards& shards, const std::function<bool(const ShardRow&)>& is_to_blame) {
  uint64_t reached = 0;
  size_t kept = 0;
  for (size_t i = 0; i < shards.size(); ++i) {
    const Extent extent = shards[i].place.extent();
    const bool overlaps = extent.offset < reached ||
                          (i + 1 < shards.size() && shards[i + 1].place.offset < extent.end());
    reached = std::max(reached, extent.end());
    if (!overlaps || !is_to_blame(shards[i])) shards[kept++] = shards[i];
  }
  shards.resize(kept);
}

// The last has no end.
std::vector<Extent> gaps_between(const Shards& shards) {
  std::vector<Extent> gaps;
  uint64_t reached = kLabelBytes;
  for (const ShardRow& row : shards) {
    if (row.place.offset > reached) gaps.push_back({reached, row.place.offset - reached});
    reached = row.place.extent().end();
  }
  gaps.push_back({reached, INT64_MAX - reached});
  return gaps;
}

bool are_equal(const std::vector<Extent>& some, const std::vector<Extent>& others) {
  const auto ends = [](const Extent& extent) { return std::pair(extent.offset, extent.size); };
  return std::ranges::equal(some, others, {}, ends, ends);
}

// Leaves them in the order of their offsets.
void drop_misplaced(IndexRows& rows, Device& device) {
  const auto lacks_its_bytes = [&](const ShardRow& row) {
    return !row.has_checksum && !has_bytes_of(device, row.place).value_or(false);
  };
  const auto lacks_an_entry = [&](const ShardRow& row) {
    return !std::ranges::binary_search(rows.entries, row.key.title, {}, &StoredEntry::title);
  };
  std::ranges::sort(rows.shards, {}, [](const ShardRow& row) { return row.place.offset; });
  drop_overlapping(rows.shards, lacks_its_bytes);
  drop_overlapping(rows.shards, lacks_an_entry);
  drop_overlapping(rows.shards, [](const ShardRow& /*row*/) { return true; });
  // A shard may well lie past the end of a disk that was made smaller, but `free` then agrees.
  if (are_equal(gaps_between(rows.shards), rows.free)) return;
  std::erase_if(rows.shards, [&](const ShardRow& row) {
    return row.place.offset + row.place.size > device.capacity() && lacks_its_bytes(row);
  });
}

template <class Rows>
uint64_t sum_of_checksums(const Rows& rows) {
  uint64_t sum = 0;
  for (const auto& row : rows) sum += checksum_of(row);
  return sum;
}

// The first release keeps no digest up to date. Each of its starts takes a new claim.
bool is_outdated(const Digest& digest, const std::vector<Claim>& claims) {
  return claims.size() == 1 && claims[0].epoch > digest.claim.epoch &&
         claims[0].manager != digest.claim.manager;
}

Claim choose_claim(IndexRows& rows) {
  Claim claim{.is_checked = false};
  if (rows.digest) {
    claim = rows.digest->claim;
  } else if (!rows.claims.empty()) {
    claim = rows.claims[0];
  }
  const Claim as_row{claim.epoch, claim.manager, claim.cluster, /*is_checked=*/false};
  if (rows.claims != std::vector{as_row}) rows.damaged_tables.insert("claim");
  if (!rows.digest && rows.damaged_tables.contains("claim")) claim.epoch = 0;
  return claim;
}

std::string describe_damage(const IndexRows& rows) {
  std::vector<std::string> findings;
  if (rows.is_corrupt) findings.emplace_back("SQLite calls it corrupt");
  if (!rows.damaged_tables.empty()) {
    findings.push_back(
        fmt::format("rows were wrong or missing in {}", fmt::join(rows.damaged_tables, ", ")));
  }
  return fmt::to_string(fmt::join(findings, "; "));
}

}  // namespace

SoundIndex check_index(IndexRows rows, Device& device, const std::string& disk) {
  if (rows.digest && is_outdated(*rows.digest, rows.claims)) rows.digest.reset();
  const size_t shards_read = rows.shards.size();
  drop_repeated(rows.entries);
  drop_repeated(rows.shards);
  const Titles titles = std::ranges::all_of(rows.shards, &ShardRow::has_checksum)
                            ? Titles()
                            : titles_in(rows.entries);
  drop_strays(rows.shards, titles, disk);
  drop_misplaced(rows, device);
  // One bad row, or a bad page, is explanation enough for space that no row accounts for.
  const size_t bad_rows = shards_read - rows.shards.size() + rows.damaged_shard_rows;
  if (bad_rows != 1 && !rows.is_corrupt && !are_equal(gaps_between(rows.shards), rows.free))
    drop_lookalikes(rows.shards, titles, disk);

  Digest digest{choose_claim(rows), sum_of_checksums(rows.entries), sum_of_checksums(rows.shards)};
  std::set<std::string>& damaged = rows.damaged_tables;
  const bool has_forgotten =
      rows.digest ? rows.digest->entries_sum != digest.entries_sum
                  : rows.is_corrupt || damaged.contains("entries") || damaged.contains("digest");
  if (has_forgotten) {
    digest.claim.epoch = 0;
    // It can no longer vouch that what it lacks was removed.
    std::erase_if(rows.entries,
                  [](const StoredEntry& entry) { return entry.title == kHorizonEntry; });
    digest.entries_sum = sum_of_checksums(rows.entries);
  }
  if (has_forgotten && rows.digest) damaged.insert("entries");
  if (rows.shards.size() != shards_read ||
      (rows.digest && rows.digest->shards_sum != digest.shards_sum))
    damaged.insert("shards");

  std::vector<Extent> free = gaps_between(rows.shards);
  if (!damaged.contains("shards") && !are_equal(free, rows.free))
    damaged.insert(rows.digest ? "free" : "free or shards");
  return {std::move(rows.shards), std::move(rows.entries), std::move(free), digest,
          describe_damage(rows)};
}

Result<bool> has_bytes_of(Device& device, const ShardPlace& place) {
  Buffer bytes(place.size);
  return device.read(place.offset, bytes.span()).map([&] {
    return crc32c(bytes.span()) == place.crc32c;
  });
}

}  // namespace nadcast
