#include "media/ingest/decode_clock.hpp"

#include <algorithm>
#include <utility>

namespace nadcast {

void DecodeClock::push(Packet packet) {
  coming_slots_.insert(packet->pts);
  held_.push_back(std::move(packet));
  if (held_.size() > kMaxReorderDepth) stamp_oldest();
}

void DecodeClock::flush() {
  while (!held_.empty()) stamp_oldest();
  if (!newest_) return;
  if (hold_until_ > newest_->end) {
    newest_->packet->duration += to_ticks(*hold_until_ - newest_->end, plan_.clock);
    newest_->end = *hold_until_;
  }
  earliest_dts_ = newest_->packet->dts + newest_->packet->duration;
  sink_(*std::exchange(newest_, std::nullopt));
}

void DecodeClock::stamp_oldest() {
  const bool first = !earliest_dts_;
  const int64_t slot = coming_slots_.extract(coming_slots_.begin()).value();
  const int64_t dts = next_dts(slot);
  Packet packet = std::move(held_.front());
  held_.pop_front();
  packet->dts = dts;
  packet->pts = std::max(packet->pts, dts);
  packet->time_base = plan_.clock;
  if (packet->duration <= 0) packet->duration = plan_.frame_ticks;

  const int64_t start = std::max(slot, dts);
  const int64_t end =
      coming_slots_.empty() ? start + packet->duration : std::max(start, *coming_slots_.begin());
  Sample sample{std::move(packet), to_micros(start, plan_.clock), to_micros(end, plan_.clock)};
  if (first && sample.start > kStartTolerance) {
    // A picture that starts late shows its first frame until then.
    sample.packet->dts -= std::exchange(sample.packet->pts, 0);
    sample.start = Micros::zero();
  }
  if (newest_) {
    newest_->packet->duration = dts - newest_->packet->dts;
    sink_(std::move(*newest_));
  }
  newest_ = std::move(sample);
}

// Frame n is decoded when frame n - depth, counted in the order of showing, is shown.
int64_t DecodeClock::next_dts(int64_t slot) {
  if (!earliest_dts_) {
    for (auto before = static_cast<int64_t>(reorder_depth()); before > 0; --before) {
      past_slots_.push_back(slot - before * plan_.frame_ticks);
    }
  }
  past_slots_.push_back(slot);
  int64_t dts = past_slots_.front();
  past_slots_.pop_front();

  // Where reordering runs deeper than it did at the start, hurry so that no frame comes too late.
  for (int64_t ahead = 0; const Packet& packet : held_) dts = std::min(dts, packet->pts - ahead++);
  dts = std::max(dts, earliest_dts_.value_or(dts));
  earliest_dts_ = dts + 1;
  return dts;
}

size_t DecodeClock::reorder_depth() const {
  size_t depth = std::min(declared_depth_, kMaxReorderDepth);
  for (auto packet = held_.begin(); packet != held_.end(); ++packet) {
    const auto overtakers = std::count_if(
        held_.begin(), packet, [&](const Packet& other) { return other->pts > (*packet)->pts; });
    depth = std::max(depth, static_cast<size_t>(overtakers));
  }
  return depth;
}

}  // namespace nadcast
