// The extents of a device that no shard uses. They are derived from the shards at each start and
// kept in memory, so no damage to the index can give out a byte twice. The table `free` is only
// written, in the same transactions as the shards, for the next start to compare.
#pragma once

#include <map>
#include <set>

#include "nad_node/store_format.hpp"

namespace nadcast {

class FreeSpace {
 public:
  FreeSpace(OpenIndex& index, uint64_t capacity);

  // From the smallest gap that fits, which keeps the large ones whole. Empty if the device is full.
  // Only here is a small shard packed.
  std::optional<Extent> take(uint64_t bytes);

  // The first place that fits, from `begin` on.
  std::optional<Extent> take_between(uint64_t begin, uint64_t end, uint64_t bytes);
  // It must be free.
  void take(Extent extent);

  // Merges it with its free neighbours. Returns the whole blocks that this has freed.
  Extent give_back(Extent extent);

  uint64_t used_bytes() const { return used_bytes_; }

 private:
  // Of size 0 if there is none.
  Extent gap_at_or_before(uint64_t offset) const;
  void insert(Extent gap);
  void erase(Extent gap);

  const int& format_;
  uint64_t capacity_;
  uint64_t used_bytes_ = INT64_MAX - kLabelBytes;
  std::map<uint64_t, uint64_t> size_by_offset_;
  std::set<std::pair<uint64_t, uint64_t>> sizes_and_offsets_;
  SQLite::Statement insert_;
  SQLite::Statement erase_;
};

}  // namespace nadcast
