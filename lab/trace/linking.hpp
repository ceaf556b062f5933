// Turns what the hosts recorded into one history.
#pragma once

#include "actors/trace/trace_event.hpp"

namespace nadcast {

// Events of the same time keep their order.
void sort_by_time(Trace& trace);

// Gives each message that was sent a `digest` of its own, which its arrivals share. One whose
// sending is not in the trace gets 0. Then moves arrivals so that none is before its sending, and
// sorts the events by time.
void order_by_cause(Trace& trace);

// Adds to each event the viewers whom its tickets, streams and transactions lead back to. The
// events are in order of time.
void link_to_viewers(Trace& trace);

// Makes `origin` the time 0.
void count_from(Trace& trace, Time origin);

// Whether it passes the filter and, if one is given, concerns that viewer. Faults concern all.
bool is_wanted(const TraceEvent& event, const TraceFilter& filter, std::optional<uint64_t> viewer);
Trace narrowed(const Trace& trace, const TraceFilter& filter, std::optional<uint64_t> viewer);

// What has to be recorded for a trace that is to be narrowed so. Decisions link messages to
// viewers.
inline TraceFilter with_decisions(TraceFilter filter) {
  if (!filter.types.empty()) filter.types.insert("decision");
  return filter;
}

// Whether it is the decision that begins a transaction.
bool opens_transaction(const TraceEvent& event);

// The lab's viewers count from 1. Others go by the 16 digits in their URLs.
std::string viewer_id(uint64_t viewer);
std::optional<uint64_t> parse_viewer_id(const std::string& id);

inline bool has(const std::vector<uint64_t>& ids, uint64_t id) {
  return std::ranges::find(ids, id) != ids.end();
}

}  // namespace nadcast
