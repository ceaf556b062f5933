// A node's memory: kept and in huge pages while shards move, and given back once they have stopped.
#pragma once

#include "actors/live/event_loop.hpp"
#include "actors/ports.hpp"

namespace nadcast {

class Heap {
 public:
  explicit Heap(EventLoop& loop);

  // Before the process has a second thread.
  static void tune_allocator();

  // Of each packet that comes or goes.
  void note(const Packet& packet);

 private:
  void advise(int advice, char* end);
  void watch_for_quiet();

  EventLoop& loop_;
  char* begin_;
  char* huge_end_ = nullptr;
  int quiet_periods_;
};

}  // namespace nadcast
