// A log of what strangers can cause at will, and so must not be able to fill a disk with.
#pragma once

#include <string>
#include <utility>

#include "actors/live/event_loop.hpp"

namespace nadcast {

class SparseLog {
 public:
  using Write = std::function<void(const std::string& line)>;

  explicit SparseLog(Write write) : write_(std::move(write)) {}

  // Writes at most one line in each period. The next one says how many were left out.
  void note(const std::string& line) {
    const Time now = EventLoop::now();
    if (now < quiet_until_) {
      ++left_out_;
      return;
    }
    quiet_until_ = now + kPeriod;
    const uint64_t more = std::exchange(left_out_, 0);
    write_(more == 0 ? line : line + " (and " + std::to_string(more) + " more like it)");
  }

 private:
  static constexpr Duration kPeriod = 10s;

  Write write_;
  Time quiet_until_ = Time::min();
  uint64_t left_out_ = 0;
};

}  // namespace nadcast
