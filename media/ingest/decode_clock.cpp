#include "media/ingest/decode_clock.hpp"

#include <algorithm>

namespace nadcast {

void DecodeClock::push(Packet packet) {
  coming_slots_.insert(packet->pts);
  held_.push_back(std::move(packet));
  if (held_.size() > max_reorder_depth) release_oldest();
}

void DecodeClock::flush() {
  while (!held_.empty()) release_oldest();
}

// Frame n is decoded when frame n - depth, counted in the order of showing, is shown.
void DecodeClock::release_oldest() {
  if (!last_dts_) {
    for (auto before = static_cast<int64_t>(reorder_depth()); before > 0; --before) {
      past_slots_.push_back(*coming_slots_.begin() - before * plan_.frame_ticks);
    }
  }
  const int64_t slot = coming_slots_.extract(coming_slots_.begin()).value();
  past_slots_.push_back(slot);
  int64_t dts = past_slots_.front();
  past_slots_.pop_front();

  // Where reordering runs deeper than it did at the start, hurry so that no frame comes too late.
  for (int64_t ahead = 0; const Packet& packet : held_) dts = std::min(dts, packet->pts - ahead++);
  if (last_dts_) dts = std::max(dts, *last_dts_ + 1);
  last_dts_ = dts;

  Packet packet = std::move(held_.front());
  held_.pop_front();
  packet->dts = dts;
  packet->pts = std::max(packet->pts, dts);
  packet->time_base = plan_.clock;
  if (!coming_slots_.empty()) packet->duration = *coming_slots_.begin() - slot;
  if (packet->duration <= 0) packet->duration = coming_slots_.empty() ? plan_.frame_ticks : 1;
  sink_({std::move(packet), to_micros(std::max(slot, dts), plan_.clock)});
}

size_t DecodeClock::reorder_depth() const {
  size_t depth = std::min(declared_depth_, max_reorder_depth);
  for (auto packet = held_.begin(); packet != held_.end(); ++packet) {
    const auto overtakers = std::count_if(
        held_.begin(), packet, [&](const Packet& other) { return other->pts > (*packet)->pts; });
    depth = std::max(depth, static_cast<size_t>(overtakers));
  }
  return depth;
}

}  // namespace nadcast
