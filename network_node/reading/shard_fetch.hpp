// The states of getting one shard, and their transitions. It sends nothing, and reads no clock.
#pragma once

#include <cassert>

#include "actors/clock.hpp"

namespace nadcast {

// Of a shard's bytes.
struct Part {
  uint32_t offset = 0;
  uint32_t length = 0;

  bool covers(Part other) const {
    return offset <= other.offset && other.offset + other.length <= offset + length;
  }
};

class ShardFetch {
 public:
  enum class State {
    kIdle,    // Nothing is on its way.
    kDue,     // The stream is to bring it, and nobody has asked for it.
    kQueued,  // Its read waits for room on the network node's link.
    kAsked,   // Its disk has been asked.
  };

  State state() const { return state_; }
  bool is_awaited() const { return state_ != State::kIdle; }
  bool will_bring(Part part) const { return is_awaited() && part_.covers(part); }
  // Whether it is to come by the stream's round, rather than in answer to a request alone.
  bool is_from_stream() const { return is_from_stream_; }
  int tries() const { return tries_; }
  Time since() const { return since_; }
  bool has_deadline() const { return overdue_ != Time::max(); }
  bool is_overdue(Time now) const { return state_ != State::kQueued && now >= overdue_; }

  // The stream's round for it has come, and only that round says when it is late.
  void expect(Part whole, Time now) {
    if (state_ != State::kQueued) state_ = tries_ == 0 ? State::kDue : State::kAsked;
    await(whole, /*from_stream=*/true, now, Time::max());
  }

  void ask(Part part, bool from_stream, Time now, Time overdue) {
    state_ = State::kAsked;
    ++tries_;
    await(part, from_stream, now, overdue);
  }

  // The dispatcher has ordered it. A read of our own that waits for the link keeps its place.
  void on_ordered(Part whole, Time now, Time overdue) {
    if (state_ != State::kQueued) state_ = State::kAsked;
    ++tries_;
    await(whole, /*from_stream=*/true, now, overdue);
  }

  void queue() {
    assert(state_ == State::kAsked);
    state_ = State::kQueued;
  }

  // The read is sent now. Unless a round sets its deadline, that moves by the time in the queue.
  void dequeue(Time now, bool is_due_in_a_round) {
    assert(state_ == State::kQueued);
    state_ = State::kAsked;
    if (!is_due_in_a_round && has_deadline()) overdue_ += now - since_;
    since_ = now;
  }

  void on_unsent() { state_ = State::kIdle; }

  // The disk has no time for it. It can say so of a stream's unit that is not yet wanted.
  void on_declined(Part whole, Duration retry_after) {
    if (state_ == State::kIdle) part_ = whole;
    if (state_ == State::kIdle) state_ = State::kAsked;
    overdue_ = std::min(overdue_, since_ + retry_after);
  }

  void on_bytes(Part held) {
    if (held.covers(part_)) state_ = State::kIdle;
  }

  void on_stream_ended() {
    is_from_stream_ = false;
    if (state_ == State::kDue) state_ = State::kIdle;
  }

 private:
  void await(Part part, bool from_stream, Time now, Time overdue) {
    part_ = part;
    is_from_stream_ = from_stream;
    since_ = now;
    overdue_ = overdue;
  }

  State state_ = State::kIdle;
  Part part_;
  bool is_from_stream_ = false;
  int tries_ = 0;
  Time since_{};
  Time overdue_{};
};

}  // namespace nadcast
