// From a byte of a level to the unit that holds it.
#pragma once

#include <algorithm>
#include <vector>

#include "striping/dispersal.hpp"
#include "striping/layout.hpp"

namespace nadcast {

// Some bytes of one unit.
struct UnitSlice {
  Unit unit = 0;
  uint32_t offset = 0;
  uint32_t length = 0;
};

class StripeMap {
 public:
  // Where a level begins, once a rolling recording has given up its first stripes.
  struct Start {
    uint32_t stripe;
    uint64_t offset;
  };

  // `ends` must rise strictly.
  StripeMap(std::vector<uint64_t> ends, uint32_t data_shards, Start start = {})
      : ends_(std::move(ends)), data_shards_(data_shards), start_(start) {}

  // These count from the very beginning.
  uint64_t size() const { return ends_.empty() ? start_.offset : ends_.back(); }
  uint32_t stripes() const { return start_.stripe + static_cast<uint32_t>(ends_.size()); }
  Unit units() const { return stripes() * data_shards_; }

  Start start() const { return start_; }
  Unit first_unit() const { return start_.stripe * data_shards_; }
  bool has(uint32_t stripe) const { return stripe >= start_.stripe && stripe < stripes(); }

  // Of every stripe. Those that have been given up all end where the level now begins.
  std::vector<uint64_t> all_ends() const {
    std::vector<uint64_t> all(start_.stripe, start_.offset);
    all.insert(all.end(), ends_.begin(), ends_.end());
    return all;
  }

  // Of a stripe that it has.
  uint64_t start_of(uint32_t stripe) const {
    return stripe == start_.stripe ? start_.offset : end_of(stripe - 1);
  }
  uint64_t end_of(uint32_t stripe) const { return ends_[stripe - start_.stripe]; }
  uint32_t shard_bytes(uint32_t stripe) const {
    return static_cast<uint32_t>(shard_size(end_of(stripe) - start_of(stripe), data_shards_));
  }

  // As much of the bytes [begin, end) as the unit of `begin` holds.
  UnitSlice slice(uint64_t begin, uint64_t end) const {
    assert(start_.offset <= begin && begin < end && end <= size());
    const auto stripe = start_.stripe + static_cast<uint32_t>(
                                            std::ranges::upper_bound(ends_, begin) - ends_.begin());
    const uint64_t shard = shard_bytes(stripe);
    const uint64_t within = begin - start_of(stripe);
    const uint64_t offset = within % shard;
    return {static_cast<Unit>(uint64_t{stripe} * data_shards_ + within / shard),
            static_cast<uint32_t>(offset),
            static_cast<uint32_t>(std::min(shard - offset, std::min(end, end_of(stripe)) - begin))};
  }

  // The size of the data shards of the largest run of so many stripes.
  uint64_t most_bytes_in(uint32_t run) const {
    uint64_t most = 0;
    uint64_t sum = 0;
    for (uint32_t stripe = start_.stripe; stripe < stripes(); ++stripe) {
      sum += shard_bytes(stripe);
      if (stripe - start_.stripe >= run) sum -= shard_bytes(stripe - run);
      most = std::max(most, sum);
    }
    return most * data_shards_;
  }

  Unit unit_at(uint64_t offset) const { return slice(offset, offset + 1).unit; }

 private:
  std::vector<uint64_t> ends_;
  uint32_t data_shards_;
  Start start_;
};

}  // namespace nadcast
