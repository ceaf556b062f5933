// Which M of a stripe's disks to read it from (Curcio and others, 4.3).
#pragma once

#include <optional>
#include <span>

#include "actors/cluster_clock.hpp"
#include "config/settings.hpp"

namespace nadcast {

// Where a new read would lie among the guaranteed reads of a disk: D_A and S_B.
struct Neighbours {
  ClusterTime previous_deadline{};
  std::optional<ClusterTime> next_start;
};

struct MidPoint {
  Duration gap{};  // From the previous deadline to the read's middle.
  ClusterTime deadline{};
};

// The body of procedure Mid-Point's loop. A read that lies nearer to the next than to the previous
// moves back to halfway between them.
MidPoint mid_point(const Neighbours& neighbours, ClusterTime start, ClusterTime deadline);

// A disk's word on how a new read would find it.
struct Bid {
  Duration backlog{};  // The transfer time of the guaranteed reads that are waiting.
  MidPoint place;
};

// The paper's α: how much the backlog counts against the gap. WOT is 1 and MOT 0.
double workload_share(const CommonSettings& settings);

struct Candidate {
  std::optional<Bid> bid;   // One without comes after those with; under ROT none has one.
  bool is_avoided = false;  // It is silent or slow, and comes last.
  uint64_t lot = 0;         // Random, for ties.
};

// The indexes of the `count` with the greatest weight.
std::vector<uint8_t> choose_sources(std::span<const Candidate> candidates, uint32_t count,
                                    double alpha);

}  // namespace nadcast
