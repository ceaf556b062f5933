// A fault as people write and read it.
#pragma once

#include "actors/faults/fault.hpp"
#include "actors/trace/trace_event.hpp"
#include "config/json_input.hpp"

namespace nadcast {

// Throws as in json_input.hpp, also for what check_fault() refuses and for a key that the kind does
// not heed. The object may hold `other_keys` too, which are the caller's.
Fault parse_fault(const Json& object, const Topology& topology, std::string_view where = "",
                  const Names& other_keys = {});

// What parse_fault() reads back as the same fault.
Json fault_json(const Fault& fault);

// One line, such as "loss nad1 nad2 rate=0.1 for_s=5".
std::string describe(const Fault& fault);

// A host's note that the fault has struck, which for one with an `after` only the host knows.
TraceEvent trace_event_of(const Fault& fault);

}  // namespace nadcast
