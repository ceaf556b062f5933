// Counts of the messages that an actor has sent, or has received, by type.
#pragma once

#include "messages/message.hpp"

namespace nadcast {

struct MessageCount {
  uint64_t messages = 0;
  uint64_t bytes = 0;
};

class TrafficCounts {
 public:
  void count(wire::Envelope::Which type, size_t envelope_bytes, size_t payload_bytes);

  MessageCount total() const { return total_; }
  void write_as_sent(wire::Traffic::Builder report) const;
  void write_as_received(wire::Traffic::Builder report) const;

 private:
  unsigned types_used() const;
  void write_to(capnp::List<wire::Traffic::Count>::Builder counts) const;

  std::vector<MessageCount> by_type_;
  MessageCount total_;
  uint64_t video_bytes_ = 0;
};

}  // namespace nadcast
