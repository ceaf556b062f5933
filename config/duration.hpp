// Lengths of time.
#pragma once

#include <chrono>

namespace nadcast {

using namespace std::chrono_literals;

using Duration = std::chrono::microseconds;

inline double seconds(Duration duration) {
  return std::chrono::duration<double>(duration).count();
}

inline Duration from_seconds(double value) {
  return std::chrono::round<Duration>(std::chrono::duration<double>(value));
}

}  // namespace nadcast
