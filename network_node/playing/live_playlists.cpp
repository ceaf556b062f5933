#include "network_node/playing/live_playlists.hpp"

#include <fmt/core.h>

#include "media/recording_playlist.hpp"

namespace nadcast {
namespace {

// Players give up on a request after 8 s, and on the title after a few of those. So while a source
// is silent, they get the playlist as it was.
constexpr Duration kLongestReload = 6s;
constexpr Duration kLongestWaitForFirst = kLiveSegments * kLongestSegment;

uint32_t back_from(uint32_t index, uint32_t count) {
  return index - std::min(index, count);
}

// Parts are offered once they are in a stripe on the disks.
Duration part_period_of(const Title& title) {
  return Duration(title.record->getUnitUs()) * title.layout.data_shards();
}

}  // namespace

LivePlaylist::Player LivePlaylist::player_of(const HttpRequest& request) {
  const std::string_view agent = request.header("user-agent");
  const auto is = [&](std::string_view name) { return agent.find(name) != std::string_view::npos; };
  if (is_chromiums_player(request)) return Player::kChromium;
  if (agent.empty()) return Player::kFirstLoad;
  return std::ranges::any_of(std::array{"Lavf", "mpv", "VLC", "GStreamer", "Kodi"}, is)
             ? Player::kIgnoresStart
             : Player::kStandard;
}

Result<LivePlaylist> LivePlaylist::asked_for(const HttpRequest& request, const Target& target,
                                             const ViewerPath& path, const Playable& original,
                                             uint32_t track) {
  LivePlaylist asked;
  // What a cache keeps must suit all.
  if (path.viewer != ViewerPath::kShared) asked.player_ = player_of(request);
  if (path.has_short_lists) asked.player_ = Player::kChromium;
  asked.track_ = track;
  asked.is_at_edge_ = path.is_at_edge;
  asked.start_ = path.is_at_edge ? 0us : path.start;
  asked.drops_segments_ = original.title().record->getRecording().getKeepUs() > 0;
  asked.segment_ = parse_number<uint32_t>(target.parameter("_HLS_msn"));
  asked.part_ = parse_number<uint32_t>(target.parameter("_HLS_part"));
  asked.skips_old_ =
      target.parameter("_HLS_skip") == "YES" || target.parameter("_HLS_skip") == "v2";
  const bool has_part = target.query.contains("_HLS_part");
  if ((has_part && !asked.part_) ||
      ((has_part || target.query.contains("_HLS_msn")) && !asked.segment_))
    return fail(Cause::INVALID,
                "_HLS_msn and _HLS_part are numbers, and the second needs the first");
  const Timeline& timeline = original.timelines[track];
  if (original.title().is_live() &&
      asked.segment_ > uint64_t{timeline.first_number()} + timeline.segments().size() + 1)
    return fail(Cause::INVALID, "_HLS_msn is too far past the live edge");
  return asked;
}

bool LivePlaylist::is_ready(const Playable& playable) const {
  const Timeline& timeline = playable.timelines[track_];
  const uint32_t whole = count_whole(playable.presentation().getTracks()[track_], timeline, true);
  if (whole < (player_ == Player::kChromium ? kLiveSegments : 1)) return false;
  if (!segment_ || *segment_ < timeline.first_number()) return true;
  const uint32_t index = *segment_ - timeline.first_number();
  if (!part_) return index < whole;
  // A part past the end of its segment stands for the first of the next.
  const size_t begun = timeline.segments().size();
  return index + size_t{1} < begun || (index < begun && *part_ < timeline.segments()[index].parts);
}

Duration LivePlaylist::patience() const {
  return segment_ ? kLongestReload : kLongestWaitForFirst;
}

std::string LivePlaylist::text(const Playable& playable, Viewer* viewer) const {
  const wire::Track::Reader track = playable.presentation().getTracks()[track_];
  const Timeline& timeline = playable.timelines[track_];
  const Title& title = playable.title();
  RecordingListing listing{.track = track_,
                           .first = timeline.index_at(playable.start_for(start_)),
                           .is_live = title.is_live(),
                           .drops_segments = drops_segments_};
  const bool is_first = viewer && listing.is_live && viewer->is_first_listing(track_);
  const bool was_live = listing.is_live || (!viewer && player_ == Player::kChromium) ||
                        (viewer && viewer->has_listed_live());

  if (player_ == Player::kFirstLoad && !was_live)
    return playlist_of_parts(track, timeline, listing);
  if (player_ == Player::kChromium && was_live) {
    // It cannot seek in a live playlist, so it gets a short one. It waits a target duration before
    // it asks again, even if it runs dry.
    listing.least_target_duration = 1;
    const uint32_t whole = count_whole(track, timeline, listing.is_live);
    const uint32_t next = viewer && !is_at_edge_
                              ? back_from(viewer->next_segment(track_), timeline.first_number())
                              : whole;
    listing.end = std::min(std::max(next, listing.first) + kLiveSegments, whole);
    listing.first = back_from(listing.end, is_at_edge_ ? 2 * kLiveSegments : kLiveSegments);
    listing.drops_segments = true;
  } else if (player_ == Player::kIgnoresStart) {
    if (is_first && !is_at_edge_) listing.end = listing.first + kLiveSegments;
  } else if (was_live || is_at_edge_) {
    listing.starts_at_first = !is_at_edge_;
    listing.part_period = part_period_of(title);
    listing.skips_old = skips_old_;
  }
  return recording_playlist(track, timeline, listing);
}

// A player cannot tell how old the newest part is, and would start that much further behind.
std::string LivePlaylist::start_tag(const HttpRequest& request, const Playable& playable,
                                    ClusterTime now) {
  const Title& title = playable.title();
  const Player player = player_of(request);
  if (player == Player::kIgnoresStart || player == Player::kChromium || !title.is_live()) return "";
  const Timeline& timeline = playable.timelines[0];
  const Timeline::Segment& first = timeline.segments()[timeline.index_at(playable.start_for(0us))];
  const Timeline::Segment& last = timeline.segments().back();
  const Duration listed(last.start_us + last.duration_us - first.start_us);
  const Duration period = part_period_of(title);
  const ClusterTime made = cluster_time(title.record->getRecording().getMadeUs());
  const Duration age = std::clamp(now - std::min(made, now), 0us, period);
  return fmt::format("#EXT-X-START:TIME-OFFSET={:.3f},PRECISE=YES\n",
                     seconds(std::max(listed + age - part_hold_back(period), 0us)));
}

uint64_t offset_near_edge(const Playable& playable) {
  const std::vector<Timeline::Segment>& segments = playable.timelines[0].segments();
  const uint32_t part = segments[back_from(count_of(segments), kLiveSegments)].first_part;
  return playable.presentation().getTracks()[0].getSegments()[part].getOffset();
}

}  // namespace nadcast
