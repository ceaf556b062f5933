// A hash of one number. Layouts depend on it, so it never changes.
#pragma once

#include <cstdint>

namespace nadcast {

// SplitMix64's last step.
constexpr uint64_t mixed(uint64_t value) {
  value = (value ^ value >> 30) * 0xbf58476d1ce4e5b9;
  value = (value ^ value >> 27) * 0x94d049bb133111eb;
  return value ^ value >> 31;
}

}  // namespace nadcast
