// All that a disk keeps: shards in extents of its device, and an index of them and of the catalog.
//
// The device is synced before every commit of the index, so after a crash the index describes only
// bytes that are there. Calls block and must not overlap. One that throws has left the store unfit
// for use: open it again.
#pragma once

#include <functional>
#include <map>
#include <set>
#include <vector>

#include "nad_node/free_space.hpp"

namespace nadcast {

struct ShardPlace {
  uint64_t offset = 0;
  uint32_t size = 0;
  uint32_t crc32c = 0;
};

struct StoredShard {
  ShardKey key;
  ShardPlace place;
};

struct Claim {
  uint64_t epoch = 0;
  uint64_t manager = 0;
  uint64_t cluster = 0;

  bool operator==(const Claim&) const = default;
};

struct StoredEntry {
  TitleId title{};
  Bytes record;  // An encoded wire::Title, or empty for a tombstone.
};

struct Holdings {
  std::vector<TitleId> titles;
  std::vector<TitleId> tombstones;
  std::vector<TitleId> unfinished;
  std::vector<uint32_t> revisions;  // Of each of `titles`.
};

class ShardStore {
 public:
  ShardStore(std::shared_ptr<Device> device, const std::string& disk, uint64_t capacity);

  std::optional<ShardPlace> locate(const ShardKey& key);

  // In rising order.
  std::vector<ShardKey> shards_of(TitleId title);

  // For a walk over all shards, in the index's order, where ids are signed.
  static constexpr ShardKey kBeforeAllShards{TitleId{uint64_t{1} << 63}};
  std::optional<StoredShard> shard_after(const ShardKey& key);

  // Reads a piece of the shard into its place in `shard`. Only verified() gives its bytes.
  Result<> read(const ShardPlace& place, Extent piece, Buffer shard, bool uncached = false);

  // Fails unless the bytes match their checksum.
  static Result<Bytes> verified(const ShardPlace& place, Buffer shard);

  // Both at once, without blocking. Empty if the bytes are not in memory or do not match.
  Bytes read_if_cached(const ShardPlace& place);

  // Chooses the place for a shard before it is written, if not the smallest gap is to be taken.
  using Place = std::function<std::optional<Extent>(FreeSpace&)>;
  Result<ShardPlace> prepare(const ShardKey& key, const Bytes& shard, uint32_t checksum,
                             const Place& place);

  // Writes one of the shard's pieces. It is there once all have been written, in any order; after
  // a failure it is not. Writing a shard again puts the same bytes in the same place, which mends
  // them if they have gone bad. It is not durable before a flush.
  Result<ShardPlace> write(const ShardKey& key, const Bytes& shard, uint32_t checksum,
                           Extent piece);

  // Both make all writes durable, and flush() counts the title's shards.
  void commit();
  uint64_t flush(TitleId title);

  // Durable on return. A record does not replace a later revision. The shards of a tombstone, and
  // those that a recording has given up, stay until reclaim() has freed them.
  void store_entries(const std::vector<StoredEntry>& entries);

  // Frees a few of the removed titles' shards, so as not to hold up reads. True if there are more.
  bool reclaim();

  // An entry that fails its checksum counts as absent, and so is sent to the disk again.
  Bytes record_of(TitleId title);
  Holdings holdings();

  // Its cluster is 0 while the store holds nothing.
  Claim claim();
  void store_claim(Claim claim);

  uint64_t used_bytes() const { return free_.used_bytes(); }

 private:
  struct Unfinished {
    ShardPlace place;
    uint64_t bytes_left = 0;
    bool is_new = false;

    Extent extent() const { return {place.offset, FreeSpace::aligned(place.size)}; }
  };

  Result<Unfinished> begin_write(const ShardKey& key, const Bytes& shard, uint32_t checksum,
                                 const Place& place = nullptr);
  std::vector<Extent> erase_before(const ShardKey& end);
  std::optional<StoredEntry> entry_of(TitleId title);
  bool is_removed(TitleId title);
  std::vector<TitleId> titles_with_shards();

  std::shared_ptr<Device> device_;
  SQLite::Database index_;
  FreeSpace free_;
  SQLite::Statement find_shard_;
  SQLite::Statement next_shard_;
  SQLite::Statement insert_shard_;
  SQLite::Statement find_entry_;
  std::set<TitleId> to_reclaim_;
  std::set<ShardKey> to_trim_;  // What comes before each, in its level.
  std::map<ShardKey, Unfinished> being_written_;
  uint64_t unsynced_bytes_ = 0;
};

}  // namespace nadcast
