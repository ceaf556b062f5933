// The extents of a device that no shard uses. They are rows of the index, and so change in the same
// transaction as the shards that take or leave them.
#pragma once

#include <SQLiteCpp/Statement.h>

#include <optional>

#include "nad_node/store_format.hpp"
#include "striping/drives/drive_model.hpp"

namespace nadcast {

class FreeSpace {
 public:
  FreeSpace(SQLite::Database& index, uint64_t capacity);

  // From the smallest gap that fits, which keeps the large ones whole. Empty if the device is full.
  std::optional<Extent> take(uint64_t bytes);

  // The first place that fits, from `begin` on.
  std::optional<Extent> take_between(uint64_t begin, uint64_t end, uint64_t bytes);
  // It must be free.
  void take(Extent extent);

  // Merges it with its free neighbours.
  void give_back(Extent extent);

  uint64_t used_bytes() const { return used_bytes_; }

  static uint64_t aligned(uint64_t bytes) {
    return (bytes + kExtentAlignment - 1) / kExtentAlignment * kExtentAlignment;
  }

 private:
  uint64_t capacity_;
  uint64_t used_bytes_;
  SQLite::Statement best_fit_;
  SQLite::Statement first_fit_;
  SQLite::Statement at_or_before_;
  SQLite::Statement insert_;
  SQLite::Statement erase_;
};

}  // namespace nadcast
