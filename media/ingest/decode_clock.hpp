// Gives video packets their decoding times. Containers omit these, or get them wrong, so they are
// always worked out from the presentation times.
#pragma once

#include <deque>
#include <optional>
#include <set>

#include "media/ingest/converter.hpp"

namespace nadcast {

// No codec lets a frame be overtaken by more frames than this.
constexpr size_t kMaxReorderDepth = 16;

class DecodeClock {
 public:
  // `declared_depth` is how many frames the stream says may overtake one.
  DecodeClock(const TrackPlan& plan, size_t declared_depth, SampleSink sink)
      : plan_(plan), declared_depth_(declared_depth), sink_(std::move(sink)) {}

  // Takes packets in decoding order, each with a pts.
  void push(Packet packet);

  // Passes on the packets that are held for looking ahead.
  void flush();

  // The last frame of the next flush stays in view until then.
  void hold_last_until(Micros end) { hold_until_ = end; }

 private:
  void stamp_oldest();
  int64_t next_dts(int64_t slot);
  size_t reorder_depth() const;
  size_t look_ahead() const;

  const TrackPlan& plan_;
  size_t declared_depth_;
  SampleSink sink_;
  std::deque<Packet> held_;
  std::multiset<int64_t> coming_slots_;  // Presentation times, in the order of showing.
  std::deque<int64_t> past_slots_;
  std::optional<int64_t> earliest_dts_;
  std::optional<Micros> hold_until_;
  size_t deepest_ = 0;                // Of the reorderings so far.
  std::deque<int64_t> recent_times_;  // Of the last packets, in the order of decoding.
  std::optional<Sample> newest_;      // Waits for the next dts, which settles its duration.
};

}  // namespace nadcast
