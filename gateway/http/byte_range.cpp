#include "gateway/http/byte_range.hpp"

#include "gateway/http/url.hpp"

namespace nadcast {

std::optional<ByteRange> parse_range(std::string_view header, uint64_t size) {
  constexpr std::string_view kUnit = "bytes=";
  const size_t dash = header.find('-');
  if (!header.starts_with(kUnit) || dash == std::string_view::npos) return std::nullopt;
  const std::string_view before = header.substr(kUnit.size(), dash - kUnit.size());
  const std::string_view after = header.substr(dash + 1);
  const auto first = parse_number<uint64_t>(before);
  const auto last = parse_number<uint64_t>(after);

  if (before.empty() && last) return ByteRange{size - std::min(size, *last), size};
  if (!first || (!after.empty() && (!last || *last < *first))) return std::nullopt;
  if (*first >= size) return ByteRange{};
  return ByteRange{*first, std::min(last.value_or(size), size - 1) + 1};
}

}  // namespace nadcast
