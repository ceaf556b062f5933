// All that a disk keeps: shards in extents of its device, and an index of them and of the catalog.
//
// The device is synced before every commit of the index, so after a crash the index describes only
// bytes that are there. Calls block and must not overlap. One that throws has left the store unfit
// for use: open it again. A call throws when it comes upon a damaged row, which opening then mends.
#pragma once

#include <functional>
#include <map>
#include <set>
#include <vector>

#include "nad_node/free_space.hpp"
#include "nad_node/unneeded_shards.hpp"

namespace nadcast {

struct Holdings {
  std::vector<TitleId> titles;
  std::vector<TitleId> tombstones;
  std::vector<TitleId> unfinished;
  std::vector<uint32_t> revisions;  // Of each of `titles`.
  std::vector<TitleId> to_audit;    // Those of which it may lack a shard.
  // The records that hold these. Empty if there are none.
  Bytes map;
  Bytes horizon;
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
  Bytes read_if_cached(const ShardPlace& place, Buffer shard);
  void prefetch(Extent extent) { device_->prefetch(extent.offset, extent.size); }

  // Chooses the place for a shard before it is written, if not the smallest gap is to be taken.
  using Place = std::function<std::optional<Extent>(FreeSpace&)>;
  Result<ShardPlace> prepare(const ShardKey& key, const Bytes& shard, uint32_t checksum,
                             const Place& place);

  // Writes one of the shard's pieces. It is there once all have been written, in any order; after
  // a failure it is not. Writing a shard again puts the same bytes in the same place, which mends
  // them if they have gone bad. Other bytes are refused, unless the row that it has does not match
  // what lies on the device. It is not durable before a flush.
  Result<ShardPlace> write(const ShardKey& key, const Bytes& shard, uint32_t checksum,
                           Extent piece);

  // For whole shards that have been prepared, and lie end to end. They take one write of the
  // device.
  struct Whole {
    ShardKey key;
    Bytes shard;
    uint32_t checksum = 0;
  };
  std::vector<Result<ShardPlace>> write_together(const std::vector<Whole>& shards, Extent extent);

  // Both make all writes durable, and flush() counts the title's shards.
  void commit();
  uint64_t flush(TitleId title);

  // Durable on return. A record does not replace a later revision. The shards of a tombstone, and
  // those that a recording has given up or never entered, stay until reclaim() has freed them.
  void store_entries(const std::vector<StoredEntry>& entries);

  // Both are durable with the next commit. After the second, the first release cannot open the
  // store.
  void forget(const std::vector<TitleId>& entries);
  void upgrade_format();

  // Frees a few of the removed titles' shards, so as not to hold up reads. True if there are more.
  bool reclaim();

  // Empty if there is none.
  Bytes record_of(TitleId title);
  // As it was opened.
  const Holdings& holdings() const { return holdings_; }
  // The titles that have no entry, but have shards or are about to.
  const std::set<TitleId>& titles_without_entry() const { return unfinished_; }
  std::vector<TitleId> unfinished(const std::set<TitleId>& about_to = {});

  // Its cluster is 0 while the store holds nothing.
  Claim claim() const;
  void store_claim(Claim claim);

  uint64_t used_bytes() const { return free_.used_bytes(); }

  // What has been found wrong with the index, and mended, since this was opened. Empty if nothing.
  const std::string& index_damage() const { return index_.damage; }

 private:
  struct Unfinished {
    ShardPlace place;
    uint64_t bytes_left = 0;
    bool is_new = false;
  };

  Result<Unfinished> begin_write(const ShardKey& key, const Bytes& shard, uint32_t checksum,
                                 const Place& place = nullptr);
  Result<ShardPlace> write_piece(const Whole& whole, Extent piece,
                                 const std::function<Result<>(uint64_t offset)>& to_device);
  void drop_wrong_row(const StoredShard& shard);
  Extent note_erased(const StoredShard& shard);
  std::optional<StoredEntry> entry_of(TitleId title);
  bool is_unwanted(const ShardKey& key);
  void take_stock();

  std::shared_ptr<Device> device_;
  OpenIndex index_;
  Digest committed_digest_;
  RowWriter rows_;
  FreeSpace free_;
  SQLite::Statement find_shard_;
  SQLite::Statement next_shard_;
  SQLite::Statement find_entry_;
  SQLite::Statement list_shards_;
  Holdings holdings_;
  std::set<TitleId> unfinished_;
  UnneededShards unneeded_;
  std::map<ShardKey, Unfinished> being_written_;
  uint64_t unsynced_bytes_ = 0;
};

}  // namespace nadcast
