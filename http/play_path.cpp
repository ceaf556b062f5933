#include "http/play_path.hpp"

#include <fmt/core.h>

namespace nadcast {
namespace {

constexpr uint64_t kLatestStartMs = 1'000'000'000'000;
constexpr std::string_view kSharedPart = "shared";
constexpr std::string_view kShortMark = "s";

}  // namespace

std::string title_part(TitleId title) {
  return fmt::format("{:016x}", raw(title));
}

std::optional<TitleId> title_in(const Target& target) {
  if (target.path.size() < 3) return std::nullopt;
  const auto number = parse_number<uint64_t>(target.path[1], 16);
  return number ? std::optional(TitleId{*number}) : std::nullopt;
}

std::string play_path(std::string_view title, std::string_view file) {
  return fmt::format("/play/{}/{}", title, file);
}

std::string file_path(std::string_view title, const std::string& name) {
  return fmt::format("/files/{}/{}", title, percent_encode(name));
}

std::optional<ViewerPath> ViewerPath::parse(const Target& target) {
  if (target.path.size() < 5) return std::nullopt;
  const auto viewer = parse_number<uint64_t>(target.path[2], 16);
  const auto start_of_short = strip_suffix(target.path[3], kShortMark);
  const auto start_ms = parse_number<uint64_t>(start_of_short.value_or(target.path[3]));
  // To a file manager, 0 is a viewer of an older network node, whose word it has to take.
  if (viewer.value_or(0) == 0 && target.path[2] != kSharedPart) return std::nullopt;
  if (!start_ms || *start_ms > kLatestStartMs) return std::nullopt;
  return ViewerPath{viewer.value_or(kShared), std::chrono::milliseconds(*start_ms),
                    std::span(target.path).subspan(4),
                    target.path[3].size() > 1 && target.path[3][0] == '0',
                    start_of_short.has_value()};
}

std::string ViewerPath::folder(std::string_view title, uint64_t viewer, Duration start,
                               bool is_at_edge, bool has_short_lists) {
  const std::string who =
      viewer == kShared ? std::string(kSharedPart) : fmt::format("{:016x}", viewer);
  return play_path(title, fmt::format("{}/{}{}{}/", who, is_at_edge ? "0" : "", start / 1ms,
                                      has_short_lists ? kShortMark : ""));
}

// Unlike a script's player, it asks for playlists with a Range.
bool is_chromiums_player(const HttpRequest& request) {
  return request.header("user-agent").find("Chrome/") != std::string_view::npos &&
         !request.header("range").empty();
}

}  // namespace nadcast
