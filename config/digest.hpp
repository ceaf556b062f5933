// A hash of a text that is the same on every node and in every release.
#pragma once

#include <cstdint>
#include <string_view>

namespace nadcast {

// FNV-1a, and a multiplication that mixes it into the high bits.
constexpr uint64_t digest_of(std::string_view text) {
  uint64_t hash = 0xcbf29ce484222325;
  for (const char c : text) hash = (hash ^ static_cast<uint8_t>(c)) * 0x100000001b3;
  return hash * 0x9e3779b97f4a7c15;
}

}  // namespace nadcast
