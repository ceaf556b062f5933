// Where on its device a new shard goes: in its level's zone, clear of slow regions, and for a
// recording in cylinders beside the other recordings' (Rangaswami and others, III-B).
#pragma once

#include <map>

#include "nad_node/free_space.hpp"
#include "striping/drives/zoning.hpp"

namespace nadcast {

struct Newcomer {
  ShardKey key;
  bool is_file = false;
  bool is_recorded = false;
};

class Placer {
 public:
  // `drive` may be null, and must outlive the placer.
  Placer(const DriveSettings& settings, const DriveModel* drive, uint64_t capacity);

  const LogicalZones& zones() const { return zones_; }

  // Takes the extent. Empty if there is no room where the shard may lie.
  std::optional<Extent> place(FreeSpace& free, const Newcomer& shard, uint64_t bytes);

 private:
  // Where a level of a title goes on, and where its group of cylinders ends.
  struct Cursor {
    uint64_t offset = 0;
    uint64_t group_end = 0;
  };

  uint64_t aim(const Newcomer& shard, size_t zone, uint64_t bytes);
  std::optional<Extent> take_between(FreeSpace& free, uint64_t begin, uint64_t end,
                                     uint64_t bytes) const;

  const DriveModel* drive_;
  LogicalZones zones_;
  bool spreads_;
  uint64_t cylinder_group_;
  // Only hints, and so not stored.
  std::map<std::pair<TitleId, uint8_t>, Cursor> cursors_;
  std::vector<uint64_t> next_group_;  // By zone.
};

}  // namespace nadcast
