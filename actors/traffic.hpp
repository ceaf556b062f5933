// Counts of the messages that an actor has sent, by type.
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
  void write_to(wire::Traffic::Builder report) const;

 private:
  std::vector<MessageCount> by_type_;
  MessageCount total_;
  uint64_t video_bytes_ = 0;
};

}  // namespace nadcast
