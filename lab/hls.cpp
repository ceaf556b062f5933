#include "lab/hls.hpp"

#include <algorithm>

#include "http/url.hpp"

namespace nadcast {
namespace {

constexpr double kLongestSegmentSeconds = 86'400;

std::string_view take_line(std::string_view& text) {
  std::string_view line = text.substr(0, text.find('\n'));
  text.remove_prefix(std::min(line.size() + 1, text.size()));
  if (line.ends_with('\r')) line.remove_suffix(1);
  return line;
}

std::string uri_attribute(std::string_view line) {
  constexpr std::string_view kOpening = "URI=\"";
  const size_t at = line.find(kOpening);
  if (at == std::string_view::npos) return {};
  line.remove_prefix(at + kOpening.size());
  return std::string(line.substr(0, line.find('"')));
}

// What follows the mark, up to the next comma.
std::string_view value_after(std::string_view line, std::string_view mark) {
  const size_t at = line.find(mark);
  if (at == std::string_view::npos) return {};
  line.remove_prefix(at + mark.size());
  return line.substr(0, line.find(','));
}

bool is_uri(std::string_view line) {
  return !line.empty() && !line.starts_with('#');
}

}  // namespace

std::vector<std::string> tracks_in_master(std::string_view playlist) {
  if (take_line(playlist) != "#EXTM3U") return {};
  std::string audio;
  while (!playlist.empty()) {
    const std::string_view line = take_line(playlist);
    if (line.starts_with("#EXT-X-MEDIA:TYPE=AUDIO") &&
        line.find("DEFAULT=YES") != std::string_view::npos) {
      audio = uri_attribute(line);
    }
    if (!is_uri(line)) continue;
    if (audio.empty() || audio == line) return {std::string(line)};
    return {std::string(line), audio};
  }
  return {};
}

std::vector<ListedVariant> variants_in_master(std::string_view playlist) {
  std::vector<ListedVariant> variants;
  while (!playlist.empty()) {
    const std::string_view line = take_line(playlist);
    if (!line.starts_with("#EXT-X-STREAM-INF:")) continue;
    variants.push_back(
        {std::string(take_line(playlist)),
         parse_number<double>(value_after(line, ":BANDWIDTH=")).value_or(0),
         parse_number<uint32_t>(value_after(value_after(line, "RESOLUTION="), "x")).value_or(0)});
  }
  return variants;
}

uint32_t rendition_in(std::string_view url) {
  const size_t end = url.rfind("p/0/");
  if (end == std::string_view::npos) return 0;
  const size_t begin = url.rfind('/', end) + 1;
  return parse_number<uint32_t>(url.substr(begin, end - begin)).value_or(0);
}

std::optional<MediaPlaylist> MediaPlaylist::parse(std::string_view playlist) {
  constexpr std::string_view kDuration = "#EXTINF:";
  constexpr std::string_view kSequence = "#EXT-X-MEDIA-SEQUENCE:";
  if (take_line(playlist) != "#EXTM3U") return std::nullopt;
  MediaPlaylist parsed;
  Duration end{};
  while (!playlist.empty()) {
    const std::string_view line = take_line(playlist);
    if (line.starts_with("#EXT-X-MAP:")) parsed.init_uri = uri_attribute(line);
    if (line.starts_with(kSequence))
      parsed.first_number = parse_number<uint32_t>(line.substr(kSequence.size())).value_or(0);
    parsed.has_end |= line == "#EXT-X-ENDLIST";
    parsed.starts_at_first |= line == "#EXT-X-START:TIME-OFFSET=0";
    if (line.starts_with(kDuration)) {
      const auto length =
          parse_number<double>(line.substr(kDuration.size(), line.find(',') - kDuration.size()));
      if (const bool sound = length >= 0 && length <= kLongestSegmentSeconds; !sound)
        return std::nullopt;
      end += from_seconds(*length);
    }
    if (is_uri(line)) parsed.segments.push_back({std::string(line), end});
  }
  return parsed.segments.empty() ? std::nullopt : std::optional(std::move(parsed));
}

std::string resolve_uri(std::string_view playlist_url, std::string_view uri) {
  if (uri.find("://") != std::string_view::npos) return std::string(uri);
  size_t keep = uri.starts_with('/') ? playlist_url.find('/', playlist_url.find("://") + 3)
                                     : playlist_url.rfind('/') + 1;
  for (; uri.starts_with("../") && keep >= 2; uri.remove_prefix(3))
    keep = playlist_url.rfind('/', keep - 2) + 1;
  return std::string(playlist_url.substr(0, keep)).append(uri);
}

}  // namespace nadcast
