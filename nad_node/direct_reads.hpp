// What a disk does for a direct client: it answers pings, and reads of the capability's title.
#pragma once

#include "actors/capability.hpp"
#include "nad_node/delivery.hpp"

namespace nadcast {

class DirectReads {
 public:
  DirectReads(const ClusterClock& clock, StreamTable& streams, Delivery& delivery)
      : clock_(clock), streams_(streams), delivery_(delivery) {}

  // The client is not trusted to say how urgent its read is.
  void on_read(const Capability& capability, wire::Read::Reader asked);

 private:
  bool may_stand_in(const Capability& capability, StreamId reader);

  const ClusterClock& clock_;
  StreamTable& streams_;
  Delivery& delivery_;
  Round counted_round_ = 0;
  std::map<std::string, size_t> stand_ins_;  // By client, in that round.
};

}  // namespace nadcast
