// Tells how an HTTP request went, for traces and the access log.
#pragma once

#include "actors/http.hpp"
#include "actors/trace/trace_event.hpp"

namespace nadcast {

struct RequestOutcome {
  std::string client;
  std::string method;
  std::string path;     // Without the query, which may hold a grant or a signature.
  unsigned status = 0;  // 0 if there was no answer.
  uint64_t bytes = 0;

  // Such as "GET /healthz: 200, 16 bytes".
  std::string text() const;
  TraceEvent event(Duration took) const { return {.name = method, .text = text(), .length = took}; }
};

// `on_end` runs when the role lets go of the result, which may be after the role has ended.
Exchange watched(Exchange exchange, std::function<void(const RequestOutcome&)> on_end);

}  // namespace nadcast
