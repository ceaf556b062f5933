// The Range header (RFC 9110, section 14).
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace nadcast {

struct ByteRange {
  uint64_t begin = 0;
  uint64_t end = 0;

  uint64_t size() const { return end - begin; }
  bool operator==(const ByteRange&) const = default;
};

// The part of `size` bytes that is asked for, which has size 0 if it lies outside them. Empty if
// the header is to be ignored: absent, malformed, or for several ranges.
std::optional<ByteRange> parse_range(std::string_view header, uint64_t size);

}  // namespace nadcast
