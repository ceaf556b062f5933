// What the flags that narrow a trace stand for. Both throw WrongCall.
#pragma once

#include "cli/commands.hpp"
#include "config/json_input.hpp"
#include "lab/report/report.hpp"

namespace nadcast {

TraceWish trace_wish(const TraceOptions& options);
void require_traced_nodes(const TraceOptions& options, const Topology& topology);

}  // namespace nadcast
