// The paths on a network node that a gateway sends players to. Each holds all that it takes to
// serve it, so it works on any network node of the cluster, and after a restart:
//
//   /play/TITLE/NAME.mp4, thumbnail.jpg, NUMBER.vtt, details.json, backup
//   /play/TITLE/VIEWER/START_MS/master.m3u8, TRACK.m3u8, TRACK/init.mp4, TRACK/SEGMENT.m4s
//   /play/TITLE/VIEWER/START_MS/master.mpd, subtitles/…, multicast.m3u, and the routes of fast scan
//   /play/TITLE/VIEWER/START_MS/480p/0.m3u8, and so on, for a smaller rendition
//   /files/TITLE/NAME
//
// VIEWER is a number, or "shared" in the URLs that are the same for all.
// START_MS has a leading zero for a viewer who follows the live edge, and may go back from there.
// It ends in "s" where shared viewers get the short live playlists of Chromium's own player.
// With signed links, TITLE is a pass, which the network node first exchanges for the title in it.
#pragma once

#include <span>

#include "actors/clock.hpp"
#include "actors/http.hpp"
#include "http/url.hpp"

namespace nadcast {

constexpr std::string_view kHlsFile = "master.m3u8";
constexpr std::string_view kDashFile = "master.mpd";
constexpr std::string_view kMulticastFile = "multicast.m3u";
constexpr std::string_view kThumbnailFile = "thumbnail.jpg";
constexpr std::string_view kDetailsFile = "details.json";
constexpr std::string_view kBackupFile = "backup";

std::string title_part(TitleId title);
std::optional<TitleId> title_in(const Target& target);

std::string play_path(std::string_view title, std::string_view file);
std::string file_path(std::string_view title, const std::string& name);

bool is_chromiums_player(const HttpRequest& request);

// What follows TITLE in the path of one viewer's playlist or segment.
struct ViewerPath {
  static constexpr uint64_t kShared = 0;

  uint64_t viewer;
  std::chrono::milliseconds start;
  std::span<const std::string> rest;  // Of the target that was parsed, where it is never empty.
  bool is_at_edge = false;
  bool has_short_lists = false;

  static std::optional<ViewerPath> parse(const Target& target);
  static std::string folder(std::string_view title, uint64_t viewer, Duration start,
                            bool is_at_edge = false, bool has_short_lists = false);

  bool is_of(std::string_view file) const { return rest.size() == 1 && rest[0] == file; }
};

}  // namespace nadcast
