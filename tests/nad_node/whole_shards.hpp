// A store's shards in one piece, where its callers go track by track.
#pragma once

#include "nad_node/shard_store.hpp"
#include "striping/dispersal.hpp"

namespace nadcast::test {

inline Result<ShardPlace> write_whole(ShardStore& store, const ShardKey& key, const Bytes& shard) {
  return store.write(key, shard, crc32c(shard.span()), {0, shard.size()});
}

inline Result<Bytes> read_whole(ShardStore& store, const ShardPlace& place) {
  const Buffer shard(place.size);
  return store.read(place, {0, place.size}, shard).and_then([&] {
    return ShardStore::verified(place, shard);
  });
}

}  // namespace nadcast::test
