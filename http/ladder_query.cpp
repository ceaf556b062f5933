#include "http/ladder_query.hpp"

#include <fmt/format.h>

#include <ranges>
#include <set>

namespace nadcast {
namespace {

constexpr uint32_t kLeastHeight = 32;
constexpr uint32_t kMostHeight = 4320;
constexpr size_t kMostHeights = 8;

}  // namespace

Result<std::vector<uint32_t>> LadderQuery::parse_heights(std::string_view list) {
  std::set<uint32_t, std::greater<>> heights;
  for (const auto part : std::views::split(list, ',')) {
    const std::string item(part.begin(), part.end());
    const uint32_t height =
        parse_number<uint32_t>(strip_suffix(item, "p").value_or(item)).value_or(0);
    heights.insert(height);
    if (height < kLeastHeight || height > kMostHeight || height % 2 != 0 ||
        heights.size() > kMostHeights) {
      return fail(Cause::INVALID,
                  fmt::format("a ladder has up to {} even heights from {} to {}, such as 480,240",
                              kMostHeights, kLeastHeight, kMostHeight));
    }
  }
  return std::vector(heights.begin(), heights.end());
}

Result<LadderQuery> LadderQuery::parse(const Target& target) {
  const Result<std::vector<uint32_t>> heights = parse_heights(target.parameter("heights"));
  if (!heights) return fail(heights.error());
  LadderQuery query{*heights, target.parameter("mode") == "synthetic"};
  if (query.is_synthetic && query.heights.size() != 1)
    return fail(Cause::INVALID, "a synthetic rendition needs one height");
  return query;
}

std::string LadderQuery::text() const {
  return fmt::format("heights={}{}", fmt::join(heights, ","),
                     is_synthetic ? "&mode=synthetic" : "");
}

}  // namespace nadcast
