#include "http/byte_range.hpp"

#include <algorithm>
#include <ranges>

#include "http/url.hpp"

namespace nadcast {
namespace {

constexpr size_t kMostRanges = 64;

// A number too large to hold is past the end of anything.
std::optional<uint64_t> position_in(std::string_view text) {
  if (text.empty() || text.find_first_not_of("0123456789") != std::string_view::npos)
    return std::nullopt;
  return parse_number<uint64_t>(text).value_or(UINT64_MAX);
}

// Has size 0 if it lies outside.
std::optional<ByteRange> parse_one(std::string_view text, uint64_t size) {
  const size_t dash = text.find('-');
  if (dash == std::string_view::npos) return std::nullopt;
  const auto first = position_in(text.substr(0, dash));
  const auto last = position_in(text.substr(dash + 1));
  if (dash == 0 && last) return ByteRange{size - std::min(size, *last), size};
  if (!first || (dash + 1 < text.size() && (!last || *last < *first))) return std::nullopt;
  if (*first >= size) return ByteRange{};
  return ByteRange{*first, std::min(last.value_or(size), size - 1) + 1};
}

}  // namespace

std::optional<std::vector<ByteRange>> parse_ranges(std::string_view header, uint64_t size) {
  constexpr std::string_view kUnit = "bytes=";
  if (!equals_ignoring_case(header.substr(0, kUnit.size()), kUnit)) return std::nullopt;
  const std::vector<std::string_view> items = items_of(header.substr(kUnit.size()));
  if (items.empty() || items.size() > kMostRanges) return std::nullopt;
  std::vector<ByteRange> ranges;
  for (const std::string_view item : items) {
    std::optional<ByteRange> range = parse_one(item, size);
    if (!range) return std::nullopt;
    if (range->size() == 0) continue;
    // So that no request can ask for a title many times over.
    std::erase_if(ranges, [&](ByteRange other) {
      if (other.end <= range->begin || range->end <= other.begin) return false;
      range = {std::min(other.begin, range->begin), std::max(other.end, range->end)};
      return true;
    });
    ranges.push_back(*range);
  }
  return ranges;
}

std::vector<std::string_view> items_of(std::string_view list) {
  std::vector<std::string_view> items;
  for (const auto part : std::views::split(list, ',')) {
    std::string_view item(part.begin(), part.end());
    item.remove_prefix(std::min(item.find_first_not_of(" \t"), item.size()));
    if (!item.empty()) items.push_back(item.substr(0, item.find_last_not_of(" \t") + 1));
  }
  return items;
}

}  // namespace nadcast
