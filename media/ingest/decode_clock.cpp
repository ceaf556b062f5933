#include "media/ingest/decode_clock.hpp"

#include <algorithm>
#include <utility>

namespace nadcast {

void DecodeClock::push(Packet packet) {
  const auto overtakers =
      std::ranges::count_if(recent_times_, [&](int64_t pts) { return pts > packet->pts; });
  deepest_ = std::max(deepest_, static_cast<size_t>(overtakers));
  recent_times_.push_back(packet->pts);
  if (recent_times_.size() > kMaxReorderDepth) recent_times_.pop_front();

  coming_slots_.insert(packet->pts);
  held_.push_back(std::move(packet));
  while (held_.size() > look_ahead()) stamp_oldest();
}

// Each frame that a broadcast holds back is latency, so it holds no more than have been needed.
size_t DecodeClock::look_ahead() const {
  if (!plan_.is_live || !earliest_dts_) return kMaxReorderDepth;
  return std::min(reorder_depth() + 1, kMaxReorderDepth);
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
  return std::min(std::max(declared_depth_, deepest_), kMaxReorderDepth);
}

}  // namespace nadcast
