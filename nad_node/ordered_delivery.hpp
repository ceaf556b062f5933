// With any "source" but own, the disk pushes nothing. It bids for the shards of each stripe, and
// network nodes order those that they choose as guaranteed reads.
#pragma once

#include "nad_node/delivery.hpp"

namespace nadcast {

class OrderedDelivery : public Delivery {
 public:
  using Delivery::Delivery;

  // Orders are queued well before they are due, so the queue itself knows what time is left.
  Duration slack() const override { return Duration::max(); }

  void on_ask_bid(const std::string& from, wire::AskBid::Reader ask) override {
    const DeviceSpeed speed = drive_.speed();
    const ClusterTime deadline =
        std::clamp(cluster_time(ask.getDeadlineUs()), clock_.now() - 1h, clock_.now() + 1h);
    const MidPoint place =
        drive_.queue().place_for(speed.time_to_read(ask.getBytes()), deadline, clock_.now());
    Message message;
    auto bid = message->initBid();
    bid.setKey(ask.getKey());
    bid.setReader(ask.getReader());
    bid.setBacklogUs(speed.time_to_transfer(drive_.queue().guaranteed_bytes()).count());
    bid.setGapUs(place.gap.count());
    bid.setDeadlineUs(microseconds(place.deadline));
    ports_.send(from, message);
  }
};

}  // namespace nadcast
