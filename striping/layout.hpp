// Which disk holds which shard. Part of the stored format: these rules never change.
#pragma once

#include <string>
#include <vector>

#include "messages/message.hpp"

namespace nadcast {

// The index of a data shard within its level: stripe × M + its index in the stripe.
using Unit = uint32_t;

inline constexpr uint32_t kMaxRingSize = 65'536;

// A stream of equal units reads in some of each so many laps of its ring.
inline constexpr uint32_t kLapsPerCycle = 12;
inline constexpr Unit kMaxUnits = 1 << 24;

struct RingMember {
  std::string disk;
  std::string node;  // Its failure domain, when the title was stored.

  bool operator==(const RingMember&) const = default;
};

// The order of these disks on a ring.
std::vector<RingMember> spread_by_node(const std::vector<RingMember>& disks);

class Layout {
 public:
  // Orders the disks so that each node's are spread round the ring. Fails if they are too few, or
  // if some stripe would have more than R shards on one node.
  static Result<Layout> plan(const std::vector<RingMember>& disks, uint32_t title_number,
                             uint32_t data_shards, uint32_t parity_shards);

  // The same, with the disks in this order.
  static Result<Layout> plan_in_order(std::vector<RingMember> ring, uint32_t title_number,
                                      uint32_t data_shards, uint32_t parity_shards);

  static Result<Layout> from(wire::Layout::Reader layout);
  void write_to(wire::Layout::Builder layout) const;

  const std::vector<RingMember>& ring() const { return ring_; }
  uint32_t size() const { return static_cast<uint32_t>(ring_.size()); }
  uint32_t data_shards() const { return data_shards_; }
  uint32_t parity_shards() const { return parity_shards_; }
  uint32_t shards() const { return data_shards_ + parity_shards_; }

  bool includes(const std::string& disk) const;

  // With another disk in that member's place. Every shard keeps its position.
  Layout with_disk(uint32_t position, const std::string& disk) const;

  // Its disks were chosen from among more, and it is not to grow.
  bool is_group() const { return is_group_; }
  Layout as_group() const;

  // The mean number of bytes that each disk stores for so many, with their parity.
  uint64_t bytes_per_disk(uint64_t bytes) const { return bytes / data_shards_ * shards() / size(); }

  // The most parity that one disk is asked for when any R others are lost, in thousandths of its
  // own units.
  uint32_t headroom() const;
  // Whether each of the first `stripes` keeps M shards without the disks at the `lost` positions.
  bool is_readable_without(const std::vector<uint32_t>& lost, uint32_t stripes) const;

  // On a wide ring, plan() scatters the parity of each stripe by a hash. Without that it moves on
  // by one disk in a lap, which is all that nodes of feature level 0 know.
  Layout without_scatter() const;

  // The lowest unit at a position of the ring. Every size()-th after it lies there too.
  Unit lowest_unit_at(uint32_t position) const { return (position + size() - first_) % size(); }

  // The ring positions of a stripe's shards: M of data, then R of parity.
  std::vector<uint32_t> positions(uint32_t stripe) const;

 private:
  Layout(std::vector<RingMember> ring, uint32_t first, uint32_t data_shards, uint32_t parity_shards)
      : ring_(std::move(ring)),
        first_(first),
        data_shards_(data_shards),
        parity_shards_(parity_shards) {}

  // After this many stripes, the data shards lie on the same disks again.
  uint32_t period() const;
  // `turn` tells how far beyond the data the parity begins.
  std::vector<uint32_t> positions(uint32_t stripe, uint64_t turn) const;
  uint32_t clustered_headroom() const;
  uint32_t scattered_headroom() const;
  uint32_t counted_headroom() const;
  bool has_large_node() const;
  uint32_t shards_on_node_of(uint32_t position, const std::vector<uint32_t>& positions) const;
  Result<> check() const;

  std::vector<RingMember> ring_;
  uint32_t first_;
  uint32_t data_shards_;
  uint32_t parity_shards_;
  bool is_group_ = false;
  uint32_t parity_seed_ = 0;
};

}  // namespace nadcast
