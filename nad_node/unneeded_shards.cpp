#include "nad_node/unneeded_shards.hpp"

namespace nadcast {
namespace {

// So few that reads are not held up.
constexpr size_t kShardsAtOnce = 256;

template <class... Values>
std::vector<StoredShard> rows_of(SQLite::Statement& statement, const Values&... values) {
  std::vector<StoredShard> rows;
  for (bool has_row = run(statement, values...); has_row; has_row = statement.executeStep())
    rows.push_back(checked_shard(statement));
  return rows;
}

}  // namespace

void UnneededShards::note(const StoredEntry& entry) {
  if (entry.record.empty()) return void(whole_titles_.insert(entry.title));
  const auto title = title_in(entry.record);
  is_done_with(*title, disk_) ? void(whole_titles_.insert(entry.title))
                              : void(whole_titles_.erase(entry.title));
  if (revised_layout_with(*title, disk_)) to_weed_.insert(entry.title);
  for (const auto [level, begin, end] : stored_stripes(*title)) {
    if (begin > 0) stripes_.insert({entry.title, {level, 0, begin}});
    if (title->getRevision() == kSealedRevision)
      stripes_.insert({entry.title, {level, end, kMaxUnits}});
  }
}

bool UnneededShards::allows(const StoredEntry& entry, const ShardKey& key) const {
  if (entry.record.empty()) return false;
  const auto title = title_in(entry.record);
  if (const auto layout = revised_layout_with(*title, disk_)) return belongs_here(key, *layout);
  if (is_done_with(*title, disk_)) return false;
  return title->getRevision() != kSealedRevision ||
         std::ranges::any_of(stored_stripes(*title), [&](const StripeRange& kept) {
           return kept.level == key.level && key.stripe < kept.end;
         });
}

std::vector<StoredShard> UnneededShards::erase_some(
    SQLite::Database& index, const std::function<Bytes(TitleId)>& record_of) {
  std::vector<StoredShard> rows;
  SQLite::Statement erase_any(index, R"sql(
    DELETE FROM shards WHERE title = ?1 AND (level, stripe, shard) IN
      (SELECT level, stripe, shard FROM shards WHERE title = ?1 LIMIT ?2)
    RETURNING *)sql");
  while (rows.empty() && !whole_titles_.empty()) {
    rows = rows_of(erase_any, *whole_titles_.begin(), kShardsAtOnce);
    if (rows.size() < kShardsAtOnce) whole_titles_.erase(whole_titles_.begin());
  }
  while (rows.empty() && !stripes_.empty()) {
    SQLite::Statement erase_in_range(index, R"sql(
      DELETE FROM shards WHERE title = ?1 AND level = ?2 AND (stripe, shard) IN
        (SELECT stripe, shard FROM shards
         WHERE title = ?1 AND level = ?2 AND stripe >= ?3 AND stripe < ?4 LIMIT ?5)
      RETURNING *)sql");
    const auto [title, range] = *stripes_.begin();
    rows = rows_of(erase_in_range, title, range.level, range.begin, range.end, kShardsAtOnce);
    if (rows.size() < kShardsAtOnce) stripes_.erase(stripes_.begin());
  }
  if (!rows.empty() || to_weed_.empty()) return rows;
  const TitleId title = to_weed_.extract(to_weed_.begin()).value();
  return weed(index, title, record_of(title));
}

std::vector<StoredShard> UnneededShards::weed(SQLite::Database& index, TitleId title,
                                              const Bytes& record) const {
  const std::optional<Layout> layout =
      record.empty() ? std::nullopt : revised_layout_with(*title_in(record), disk_);
  if (!layout) return {};
  SQLite::Statement list(index, "SELECT * FROM shards WHERE title = ?");
  SQLite::Statement erase(
      index, "DELETE FROM shards WHERE title = ? AND level = ? AND stripe = ? AND shard = ?");
  std::vector<StoredShard> rows = rows_of(list, title);
  std::erase_if(rows, [&](const StoredShard& row) { return belongs_here(row.key, *layout); });
  for (const StoredShard& row : rows)
    run(erase, title, row.key.level, row.key.stripe, row.key.index);
  return rows;
}

bool UnneededShards::belongs_here(const ShardKey& key, const Layout& layout) const {
  return key.index >= layout.shards() ||
         layout.ring()[layout.positions(key.stripe)[key.index]].disk == disk_;
}

}  // namespace nadcast
