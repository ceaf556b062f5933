// When a transfer that has broken off is tried again.
#pragma once

#include <thread>

#include "actors/live/event_loop.hpp"

namespace nadcast {

// From this size on, a put or get that is interrupted keeps what it has done.
inline constexpr uint64_t kLeastResumableBytes = 32 * kMiB;

class Retries {
 public:
  // Waits a moment, and gives true, unless the transfer has got no further for half a minute.
  bool allow_another(uint64_t bytes_done) {
    constexpr Duration kPatience = 30s;
    constexpr Duration kBetweenAttempts = 500ms;
    if (std::exchange(bytes_done_, bytes_done) != bytes_done) advanced_ = EventLoop::now();
    if (EventLoop::now() - advanced_ > kPatience) return false;
    std::this_thread::sleep_for(kBetweenAttempts);
    return true;
  }

 private:
  std::optional<uint64_t> bytes_done_;
  Time advanced_;
};

}  // namespace nadcast
