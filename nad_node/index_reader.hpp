// Reads all that can be read of an index, however damaged it is.
#pragma once

#include <functional>
#include <set>

#include "nad_node/index_rows.hpp"

namespace nadcast {

// Without the rows that are damaged in themselves. The rest may still contradict each other.
struct IndexRows {
  std::vector<ShardRow> shards;
  std::vector<StoredEntry> entries;
  std::vector<Extent> free;
  std::vector<Claim> claims;
  std::optional<Digest> digest;

  bool is_corrupt = false;  // In SQLite's judgement.
  std::set<std::string> damaged_tables;
  size_t damaged_shard_rows = 0;
};

// Changes nothing. It throws if the index cannot be read for another cause than what it holds.
IndexRows read_index(SQLite::Database& index);

// Runs `read`, and is false if it failed over what the index holds. Any other failure passes.
bool survives_damage(const std::function<void()>& read);

}  // namespace nadcast
