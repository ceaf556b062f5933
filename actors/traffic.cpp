#include "actors/traffic.hpp"

namespace nadcast {

void TrafficCounts::count(wire::Envelope::Which type, size_t envelope_bytes, size_t payload_bytes) {
  if (type >= by_type_.size()) by_type_.resize(type + 1);
  for (MessageCount* sum : {&by_type_[type], &total_}) {
    ++sum->messages;
    sum->bytes += envelope_bytes;
  }
  if (type == wire::Envelope::SHARD) video_bytes_ += payload_bytes;
}

void TrafficCounts::write_as_sent(wire::Traffic::Builder report) const {
  report.setVideoBytes(video_bytes_);
  write_to(report.initSent(types_used()));
}

void TrafficCounts::write_as_received(wire::Traffic::Builder report) const {
  write_to(report.initReceived(types_used()));
}

unsigned TrafficCounts::types_used() const {
  return static_cast<unsigned>(
      std::ranges::count_if(by_type_, [](auto sum) { return sum.messages > 0; }));
}

void TrafficCounts::write_to(capnp::List<wire::Traffic::Count>::Builder counts) const {
  for (unsigned type = 0, i = 0; type < by_type_.size(); ++type) {
    if (by_type_[type].messages == 0) continue;
    auto entry = counts[i++];
    entry.setType(std::string(name_of(static_cast<wire::Envelope::Which>(type))));
    entry.setMessages(by_type_[type].messages);
    entry.setBytes(by_type_[type].bytes);
  }
}

}  // namespace nadcast
