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

void TrafficCounts::write_to(wire::Traffic::Builder report) const {
  report.setVideoBytes(video_bytes_);
  const auto used = std::ranges::count_if(by_type_, [](auto sum) { return sum.messages > 0; });
  auto sent = report.initSent(static_cast<unsigned>(used));
  for (unsigned type = 0, i = 0; type < by_type_.size(); ++type) {
    if (by_type_[type].messages == 0) continue;
    auto entry = sent[i++];
    entry.setType(std::string(name_of(static_cast<wire::Envelope::Which>(type))));
    entry.setMessages(by_type_[type].messages);
    entry.setBytes(by_type_[type].bytes);
  }
}

}  // namespace nadcast
