// Reading HLS playlists, as far as a player must.
#pragma once

#include <string>
#include <vector>

#include "actors/clock.hpp"

namespace nadcast {

// The media playlists that a player takes: the first variant, and its default audio rendition.
std::vector<std::string> tracks_in_master(std::string_view playlist);

struct ListedVariant {
  std::string uri;
  double bits_per_second = 0;
  uint32_t height = 0;
};

// In the order of the playlist.
std::vector<ListedVariant> variants_in_master(std::string_view playlist);

// The height that a segment's URL names. 0 for the original.
uint32_t rendition_in(std::string_view url);

struct MediaPlaylist {
  struct Segment {
    std::string uri;
    Duration end;  // From the start of the playlist.
  };

  std::string init_uri;  // Empty if there is none.
  std::vector<Segment> segments;
  size_t first_number = 0;
  bool has_end = false;
  bool starts_at_first = false;

  // Empty unless it is a playlist with at least one segment.
  static std::optional<MediaPlaylist> parse(std::string_view playlist);

  Duration start_of(size_t segment) const { return segment == 0 ? 0us : segments[segment - 1].end; }
};

// A URI of a playlist or of a redirect, as a URL.
std::string resolve_uri(std::string_view playlist_url, std::string_view uri);

}  // namespace nadcast
