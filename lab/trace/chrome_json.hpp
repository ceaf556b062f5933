// A trace as a file in Chrome's JSON trace format, which Perfetto opens. docs/observing.md has the
// fields.
#pragma once

#include <filesystem>

#include "actors/trace/trace_event.hpp"

namespace nadcast {

// Writes the events that are wanted, and says how many those were. They must be in order of time.
// Throws, with the cause, if the file cannot be written.
size_t write_trace(const std::filesystem::path& path, const Trace& trace,
                   const TraceFilter& filter = {}, std::optional<uint64_t> viewer = {});

// Of a file that write_trace() wrote.
Result<Trace> read_trace(const std::filesystem::path& path);

// What is missing from it, a sentence for each.
std::vector<std::string> omissions_of(const Trace& trace);

}  // namespace nadcast
