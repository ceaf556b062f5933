// Silent damage to stored shards.
#pragma once

#include "actors/device.hpp"
#include "actors/faults/dice.hpp"

namespace nadcast {

struct IndexedShard {
  ShardKey key;
  uint64_t offset = 0;
  uint64_t size = 0;
  uint32_t crc32c = 0;
};

// Those that the device's index has committed. Its disk may be running, but not amid a job.
Result<std::vector<IndexedShard>> indexed_shards(const Device& device);

// Changes one byte, on the medium itself, in this share of them, rounded up. Returns how many.
Result<size_t> corrupt_shards(Device& device, double share, Dice& dice);

}  // namespace nadcast
