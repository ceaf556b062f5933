// What a tracer has recorded. A message is kept as it was encoded, and put into words only after
// the trace has ended, which keeps the cost away from what is being measured.
#pragma once

#include <deque>

#include "actors/trace/trace_event.hpp"

namespace nadcast {

struct Recording {
  struct Passage {
    Bytes envelope;
    size_t payload_bytes = 0;
    const char* why = nullptr;  // It was dropped.
    TraceKind kind{};
    Time at{};
    size_t notes_before = 0;  // Keeps the order of what happens at the same time.
  };

  std::deque<Passage> messages;
  std::deque<TraceEvent> notes;
  uint64_t dropped = 0;

  Trace in_words() &&;
  void write_to(wire::TracePage::Builder page) const;
};

TraceKind kind_of(wire::TracePage::Event::Reader event);
// Throws kj::Exception if its message is malformed.
TraceEvent in_words(wire::TracePage::Event::Reader event);

}  // namespace nadcast
