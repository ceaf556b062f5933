// Where "source" is not "own", disks push nothing. The network node orders each stripe of a stream
// from M disks of its choice, as guaranteed reads.
#pragma once

#include <bitset>

#include "actors/calls.hpp"
#include "network_node/reading/disk_watch.hpp"
#include "network_node/reading/level.hpp"
#include "network_node/settings.hpp"
#include "striping/schedule/stream_order.hpp"
#include "striping/source_choice.hpp"

namespace nadcast {

struct StripeOrder {
  Time deadline;
  std::vector<uint8_t> chosen;  // Shards' indexes. Empty while the disks are bidding.
};

class Dispatcher {
 public:
  Dispatcher(Ports& ports, const NetworkSettings& settings, const ClusterClock& clock,
             DiskWatch& disks)
      : ports_(ports), settings_(settings), clock_(clock), disks_(disks) {}

  // Within the round of the stripe's last unit. Each stream has a moment of its own.
  Time deadline_of(const Schedule& stream, const Level& level, uint32_t stripe) const;

  // A stripe's playing time before the disks are to begin on it.
  Time release_of(const Level& level, Time deadline) const;

  // Whether disks leave a guaranteed read until it is due, unless it is asked for again.
  bool do_disks_delay() const { return settings_.disk_order == DiskOrder::kEdl; }

  // The viewers of a batch get the same order.
  std::shared_ptr<const StripeOrder> order(StreamId stream,
                                           const std::shared_ptr<const Level>& level,
                                           uint32_t stripe, Time deadline);

  void on_bid(wire::Bid::Reader bid);
  void on_shard(wire::Shard::Reader header);

  void write_lateness(wire::Traffic::Builder report) const;

 private:
  using Key = std::pair<uint64_t, uint32_t>;  // The stream, and the stripe.

  struct Open {
    explicit Open(Clock& clock) : timer(clock) {}

    std::shared_ptr<StripeOrder> order;
    std::shared_ptr<const Level> level;
    std::vector<const std::string*> disks;
    std::vector<Candidate> candidates;
    size_t bids_awaited = 0;
    std::bitset<256> delivered;
    Timer timer;
  };

  Duration round_trip() const { return std::min(disks_.round_trip(), kLongestRoundTrip); }
  void ask_for_bids(const Key& key, Open& open);
  void place(const Key& key, Open& open);
  void close(Key key);

  Ports& ports_;
  const NetworkSettings& settings_;
  const ClusterClock& clock_;
  DiskWatch& disks_;
  std::map<Key, Open> open_;
  std::map<int32_t, uint64_t> lateness_;  // By the bucket's upper bound, in ms.
};

}  // namespace nadcast
