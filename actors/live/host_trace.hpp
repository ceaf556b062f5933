// Hands what a node's tracer has recorded to whoever is taking a trace, page by page.
#pragma once

#include "actors/live/live_actor.hpp"

namespace nadcast {

class HostTrace {
 public:
  explicit HostTrace(Node& node) : node_(node) {}

  // Fills in the answer: a `tracePage`, or a refusal.
  void on_call(wire::ReadTrace::Reader call, Message& answer);

 private:
  void stop_if_forgotten();

  Node& node_;
  uint64_t session_ = 0;
  Time last_call_{};
  bool is_watching_lease_ = false;
  uint64_t page_id_ = 0;  // Of the page that was sent last, which is kept until it is received.
  Recording page_;
};

}  // namespace nadcast
