// The Range header (RFC 9110, section 14).
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

namespace nadcast {

struct ByteRange {
  uint64_t begin = 0;
  uint64_t end = 0;

  uint64_t size() const { return end - begin; }
  bool operator==(const ByteRange&) const = default;
};

// The parts of `size` bytes that are asked for, in that order, and none if all lie outside them.
// Parts that overlap are joined. Empty if the header is to be ignored: absent, malformed, or for
// more than 64 parts.
std::optional<std::vector<ByteRange>> parse_ranges(std::string_view header, uint64_t size);

// The items of a header that is a list, without the spaces around them.
std::vector<std::string_view> items_of(std::string_view list);

}  // namespace nadcast
