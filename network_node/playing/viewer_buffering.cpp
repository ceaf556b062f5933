// Holding a viewer's segments back until its stream has a lead, at the start and after a stall.
#include <fmt/core.h>

#include "network_node/playing/viewer.hpp"

namespace nadcast {

using enum ViewerEvent;

void Viewer::begin_holding() {
  if (segment_waiters_.empty() && !window_->withholds()) held_since_ = context_.ports.now();
}

void Viewer::watch_for_stall() {
  if (buffer_.deadline()) stall_timer_.at(*buffer_.deadline(), [this] { rebuffer_if_stalled(); });
}

// A player that has run dry would stutter for as long as its stream runs, if no slack is there to
// give it a new lead. So the stall is drawn out until it has one. The live edge has none to give.
void Viewer::rebuffer_if_stalled() {
  if (!(buffer_.deadline() || buffer_.awaits_first()) || !window_->in_use() || !ticket_ ||
      !main_track_ || is_live() || may_gain_lead_later())
    return;
  on(kRunsDry);
  start_ = track_positions_.at(*main_track_);
  begin_holding();
  window_->withhold(true);
  // The stream would never bring what lies before its first unit.
  if (first_missing() < ticket_->first_unit()) request_stream(first_missing());
  serve_segments();
}

void Viewer::serve_segments() {
  const bool awaits_stream = ticket_ && ticket_->is_waiting() && segment_timer_.pending();
  const bool holds_back = !segment_waiters_.empty() || window_->withholds();
  if (!holds_back || awaits_stream || !admission_waiters_.empty()) return;
  // While slack is ample, reading ahead can wait for the next round. A player that runs ahead then
  // gets its units as they are read, and its window stays shallow.
  if (window_->stream() && !may_gain_lead_later()) {
    for (Unit unit = start_; is_starting() && unit < std::min(frontier_, start_ + span_); ++unit) {
      window_->want_whole(unit);
    }
    read_ahead_of_stream();
    window_->fetch();
    if (is_starting() && !has_cushion()) {
      jump(start_ + lead_ + 1);
      return window_->add(*this);
    }
  }
  if (const Duration held = context_.ports.now() - held_since_; held >= kCheckPeriod) {
    context_.ports.trace(TraceKind::kCause, [&] {
      const char* until = is_starting() && window_->stream()
                              ? "its stream had a lead"
                              : "it had a stream, or could wait no longer";
      return TraceEvent{
          "heldBack",
          fmt::format("a segment was held back for {} ms, until {}", held / 1ms, until),
          {.viewers = {number_}},
          {},
          held};
    });
  }
  on(kIsReleased);
  window_->withhold(false);
  last_heard_ = context_.ports.now();
  window_->remove(*this);
  for (const OnAdmitted& serve : std::exchange(segment_waiters_, {})) serve({});
}

// A player starts to play with its first segment. What slack gave it may dry up, and the stream may
// not be free to jump. So the first waits until the stream itself is a lead past it, and
// what lies before the stream's first unit is in hand.
bool Viewer::has_cushion() const {
  return first_missing() == units() ||
         (is_a_lead_past(start_) &&
          first_missing() >= std::min(window_->stream()->first_unit, start_ + lead_));
}

}  // namespace nadcast
