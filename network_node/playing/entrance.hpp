// A network node's own part in admission. A newcomer waits here until the node has memory for its
// window and is keeping up with the viewers that it has. Only then does it ask for a stream.
// Viewers who have been admitted before do not come this way.
#pragma once

#include <list>

#include "actors/http.hpp"
#include "actors/lifetime.hpp"
#include "network_node/reading/memory_ledger.hpp"
#include "network_node/reading/read_context.hpp"

namespace nadcast {

class Entrance {
 public:
  // Is to book the memory before it returns.
  using LetIn = std::function<void(Duration waited)>;

  explicit Entrance(ReadContext& context);

  MemoryLedger& memory() { return memory_; }
  size_t waiting() const { return queue_.size(); }
  bool fits(const MemoryLedger::Need& need) const;

  // Lets the newcomer in, now or later, or else refuses its request.
  void add(const Exchange& exchange, const MemoryLedger::Need& need, LetIn let_in);

  // For a timer of this node that has fired so late.
  void on_lateness(Duration late);

  void report(wire::NetworkMemory::Builder report);

 private:
  struct Newcomer {
    uint64_t number = 0;
    Exchange exchange;
    MemoryLedger::Need need;
    LetIn let_in;
    Time since;
  };

  bool is_behind() const;
  void look_at_queue();

  ReadContext& context_;
  MemoryLedger memory_;
  std::list<Newcomer> queue_;
  uint64_t arrivals_ = 0;
  uint64_t last_window_bytes_ = 0;
  size_t at_once_;
  Time behind_until_{};
  Timer timer_{context_.ports.clock()};
  Lifetime lifetime_;
};

}  // namespace nadcast
