// A CSV trace of requests: a row for each, with the columns time, title and, if wanted, watch_s.
#pragma once

#include "lab/scenario/workload.hpp"
#include "messages/message.hpp"

namespace nadcast {

struct RequestLog {
  std::vector<std::string> titles;  // The most requested first.
  std::vector<Arrival> arrivals;    // In order of time. Never empty.
};

// Seconds count from the start of the run; clock times from the earliest. An error names the line.
Result<RequestLog> parse_request_log(std::string_view text);

}  // namespace nadcast
