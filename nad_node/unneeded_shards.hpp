// The shards that a store still holds though the catalog has no more use for them: those of removed
// or moved titles, those that a recording has given up, and those that belong on other disks.
#pragma once

#include <functional>
#include <set>

#include "nad_node/index_rows.hpp"
#include "striping/title.hpp"

namespace nadcast {

class UnneededShards {
 public:
  explicit UnneededShards(std::string disk) : disk_(std::move(disk)) {}

  // Call it with each entry that is stored.
  void note(const StoredEntry& entry);

  // False if the title is removed, the shard has moved to another disk, or it is of a recording
  // that was cut off before it.
  bool allows(const StoredEntry& entry, const ShardKey& key) const;

  bool has_all_of(TitleId title) const { return whole_titles_.contains(title); }
  bool is_empty() const { return whole_titles_.empty() && stripes_.empty() && to_weed_.empty(); }

  // Erases a few of them from the index, and gives their rows.
  std::vector<StoredShard> erase_some(SQLite::Database& index,
                                      const std::function<Bytes(TitleId)>& record_of);

 private:
  std::vector<StoredShard> weed(SQLite::Database& index, TitleId title, const Bytes& record) const;
  bool belongs_here(const ShardKey& key, const Layout& layout) const;

  std::string disk_;
  std::set<TitleId> whole_titles_;
  std::set<std::pair<TitleId, StripeRange>> stripes_;
  std::set<TitleId> to_weed_;  // Of which it may hold the shards of other disks.
};

}  // namespace nadcast
