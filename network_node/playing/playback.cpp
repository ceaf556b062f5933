#include "network_node/playing/playback.hpp"

#include <fmt/core.h>

#include "http/node_urls.hpp"
#include "http/play_path.hpp"
#include "http/responses.hpp"
#include "media/dash.hpp"
#include "media/playlist.hpp"
#include "network_node/playing/contents.hpp"

namespace nadcast {
namespace {

constexpr std::string_view kDashType = "application/dash+xml";

// Shared URLs have the title's id, so what they name never changes. These bound how long a cache
// goes on serving it after its removal, or after a pass has expired.
constexpr std::string_view kKeepAnHour = "public, max-age=3600, immutable";
constexpr std::string_view kKeepAMinute = "public, max-age=60";
constexpr std::string_view kKeepASecond = "public, max-age=1";

constexpr Duration kKeepUnused = 20s;
constexpr Duration kSweepPeriod = 5s;

// A rolling recording offers less than it holds.
std::optional<double> start_in(const Playable& playable, std::chrono::milliseconds asked) {
  double start = std::chrono::duration<double>(asked).count();
  const auto keep_us = static_cast<double>(playable.title().record->getRecording().getKeepUs());
  if (keep_us > 0 && playable.title().is_live())
    start = std::max(
        start, (static_cast<double>(playable.presentation().getDurationUs()) - keep_us) / 1e6);
  return start > 0 ? std::optional(start) : std::nullopt;
}

// Chromium's own player does so whenever a live playlist has grown by more than three segments.
// Unlike a script's player, it asks for playlists with a Range.
bool skips_to_live_edge(const HttpRequest& request) {
  return request.header("user-agent").find("Chrome/") != std::string_view::npos &&
         !request.header("range").empty();
}

Growth growth_of(const Title& title) {
  if (!title.record->hasRecording()) return {};
  return {
      title.record->getRecording().getKeepUs() > 0 ? Growth::Kind::kRolls : Growth::Kind::kAppends,
      title.is_live()};
}

void respond_from_memory(const Exchange& exchange, const Result<Content>& content) {
  content ? respond(exchange, answer_for(exchange->request(), *content))
          : respond_error(exchange, content.error());
}

std::optional<uint32_t> audio_in(const Target& target) {
  return parse_number<uint32_t>(target.parameter("audio"));
}

uint64_t offset_at(const Playable& playable, std::optional<double> start) {
  const auto lead_track = playable.presentation().getTracks()[0];
  const auto first = static_cast<unsigned>(segment_at(lead_track, start.value_or(0)));
  return lead_track.getSegments()[first].getOffset();
}

// The number in a name such as "12.m4s".
std::optional<uint32_t> number_in(const std::string& name, std::string_view suffix) {
  return parse_number<uint32_t>(strip_suffix(name, suffix).value_or(""));
}

}  // namespace

bool Playback::PlayerRequest::is_shared() const {
  return viewer.second == ViewerPath::kShared;
}

void Playback::PlayerRequest::respond_with_playlist(std::string_view type,
                                                    std::string_view text) const {
  HttpResponseHead head = make_head(200, type, text.size());
  if (is_shared())
    head.headers["Cache-Control"] = playable->title().is_live() ? kKeepASecond : kKeepAMinute;
  respond(exchange, std::move(head), Bytes::copy_of(text));
}

Playback::Playback(ReadContext& context, Calls& calls, Manifests::Parse parse)
    : context_(context),
      settings_(context.settings),
      manifests_(
          context, calls, parse, [this](TitleId title) { on_title_removed(title); },
          [this](const PlayableRef& playable) { on_revised(playable); },
          [this](TitleId origin) {
            const auto first = viewers_.lower_bound({origin, 0});
            return first != viewers_.end() && first->first.first == origin;
          }),
      multicasts_(context, settings_),
      round_timer_(context.ports.clock()),
      sweep_timer_(context.ports.clock()) {
  sweep();
}

void Playback::serve(const Exchange& exchange, const Target& target) {
  const auto title = title_in(target);
  if (!title) return respond_no_route(exchange);
  manifests_.with_title(*title, [=, this](const Result<PlayableRef>& playable) {
    if (!playable) return respond_error(exchange, playable.error());
    const bool is_file = (*playable)->title().is_file();
    if (is_file != (target.path[0] == "files")) return respond_no_route(exchange);
    if (!is_file && target.path.size() > 3) return serve_player(exchange, *playable, target);
    const std::string& name = target.path[2];
    if (is_file || name.ends_with(".mp4"))
      return serve_whole(exchange, *playable, audio_in(target));
    if (name == kThumbnailFile) return respond_from_memory(exchange, thumbnail_of(**playable));
    const auto subtitles = number_in(name, ".vtt");
    subtitles ? respond_from_memory(exchange, subtitles_of(**playable, *subtitles))
              : respond_no_route(exchange);
  });
}

void Playback::on_title_removed(TitleId title) {
  manifests_.forget(title);
  multicasts_.on_title_removed(title);
  scans_.on_title_removed(title);
  for (auto& [key, viewer] : viewers_) {
    if (viewer.title() == title) viewer.on_refused(title_removed());
  }
  std::erase_if(viewers_, [&](const auto& entry) { return entry.second.title() == title; });
}

void Playback::serve_best_effort(const Exchange& exchange, const Playable& playable,
                                 const Content& content) {
  if (transfers_.size() >= settings_.max_viewers) return respond_error(exchange, node_is_full());
  transfers_.start(exchange, content, [&](uint64_t bytes) {
    return Window::for_download(context_, playable.level, bytes);
  });
}

void Playback::serve_whole(const Exchange& exchange, const PlayableRef& playable,
                           std::optional<uint32_t> audio) {
  const Result<Content> content = whole_of(*playable, audio);
  content ? serve_best_effort(exchange, *playable, *content)
          : respond_error(exchange, content.error());
}

void Playback::serve_player(const Exchange& exchange, const PlayableRef& playable,
                            const Target& target) {
  const auto path = ViewerPath::parse(target);
  if (!path) return respond_no_route(exchange);
  PlayerRequest request{exchange,
                        playable,
                        {playable->title().origin, path->viewer},
                        start_in(*playable, path->start),
                        "private, no-cache"};
  if (request.is_shared())
    request.cache_control = settings_.signed_links ? kKeepAMinute : kKeepAnHour;
  const std::span<const std::string> rest = path->rest;
  if (Scans::is_route(rest) && !request.is_shared())
    return scans_.serve({exchange, playable, path->viewer, path->start, rest});
  if (path->is_of(kHlsFile) || path->is_of(kDashFile))
    return serve_master(request, audio_in(target), path->is_of(kDashFile));
  if (rest.size() == 2 && rest[0] == "subtitles") return serve_subtitles(request, rest[1]);
  if (path->is_of(kMulticastFile) && !settings_.multicast.empty() && !request.is_shared())
    return multicasts_.serve(exchange, playable, offset_at(*playable, request.start));
  const auto track = number_in(rest[0], rest.size() == 1 ? ".m3u8" : "");
  if (!track || *track >= playable->presentation().getTracks().size() || rest.size() > 2)
    return respond_no_route(exchange);
  serve_track(request, *track, rest.subspan(1));
}

void Playback::serve_track(const PlayerRequest& request, uint32_t track,
                           std::span<const std::string> rest) {
  const Playable& playable = *request.playable;
  const auto viewer = viewers_.find(request.viewer);
  if (viewer != viewers_.end()) viewer->second.on_preparing();
  if (rest.empty()) {
    Growth growth = growth_of(playable.title());
    if (viewer != viewers_.end()) {
      const bool is_first = growth.is_live && viewer->second.is_first_listing(track);
      growth.is_paced =
          viewer->second.has_listed_live() && skips_to_live_edge(request.exchange->request());
      if (is_first || growth.is_paced) growth.next_segment = viewer->second.next_segment(track);
    }
    return request.respond_with_playlist(
        kPlaylistType, media_playlist(playable.presentation(), track, request.start, growth));
  }
  const wire::Track::Reader own = playable.presentation().getTracks()[track];
  if (rest[0] == "init.mp4")
    return transfers_.start(
        request.exchange,
        {kMp4Type, playable.bytes_of(own.getInit()), {}, playable.etag(), request.cache_control},
        nullptr);
  const std::optional<uint32_t> number = number_in(rest[0], ".m4s");
  if (number && *number < own.getFirstSegment())
    return respond_error(request.exchange, no_longer_held());
  if (!number || *number - own.getFirstSegment() >= own.getSegments().size())
    return respond_no_route(request.exchange);
  serve_segment(request, {track, *number}, own.getSegments()[*number - own.getFirstSegment()]);
}

void Playback::serve_subtitles(const PlayerRequest& request, const std::string& name) {
  const Playable& playable = *request.playable;
  if (const auto number = number_in(name, ".vtt"))
    return respond_from_memory(request.exchange, subtitles_of(playable, *number));
  const auto number = number_in(name, ".m3u8");
  if (!number || *number >= playable.presentation().getSubtitles().size())
    return respond_no_route(request.exchange);
  request.respond_with_playlist(kPlaylistType,
                                subtitle_playlist(playable.presentation(), *number, request.start));
}

std::string Playback::folder_url_of(const HttpRequest& request) const {
  const std::string own = own_url(*settings_.map.all().find_node(context_.ports.name()), request);
  const std::string path = request.target.substr(0, request.target.find('?'));
  return own.empty() ? "" : own + path.substr(0, path.rfind('/') + 1);
}

void Playback::serve_master(const PlayerRequest& request, std::optional<uint32_t> audio,
                            bool as_dash) {
  const auto answer = [=, this](const Result<>& admitted) {
    if (!admitted) return respond_error(request.exchange, admitted.error());
    const wire::Presentation::Reader presentation = request.playable->presentation();
    const Selection selection{request.start, audio};
    if (as_dash)
      return request.respond_with_playlist(
          kDashType,
          dash_manifest(presentation, selection, folder_url_of(request.exchange->request())));
    // Key frames alone are a fast scan, which is one viewer's.
    const std::string key_frames =
        request.is_shared() ? "" : i_frame_variant(*request.playable->manifest);
    request.respond_with_playlist(kPlaylistType,
                                  master_playlist(presentation, selection) + key_frames);
  };
  if (request.exchange->request().method == "HEAD" || request.is_shared()) return answer({});
  if (viewers_.contains(request.viewer)) return admit(request, 0us, answer);
  if (is_over_limit(request.exchange)) return;
  const MemoryLedger::Need need =
      WindowShape::of(context_, *request.playable).need(*request.playable);
  entrance_.add(request.exchange, need, [=, this](Duration waited) {
    // The title may have grown, moved or gone meanwhile. Its room is held while that is looked up.
    const auto held = std::make_shared<MemoryLedger::Booking>(entrance_.memory(), need);
    manifests_.with_title(
        request.viewer.first, [=, this, room = held](const Result<PlayableRef>& now) {
          if (!now) return respond_error(request.exchange, now.error());
          admit({request.exchange, *now, request.viewer, request.start}, waited, answer);
        });
  });
}

void Playback::admit(const PlayerRequest& request, Duration waited,
                     const Viewer::OnAdmitted& answer) {
  Viewer* viewer = find_or_add_viewer(request);
  if (!viewer) return;

  request.exchange->on_hang_up([this, key = request.viewer] {
    if (const auto found = viewers_.find(key); found != viewers_.end()) found->second.on_hang_up();
  });
  viewer->admit(offset_at(*request.playable, request.start), waited, answer);
}

void Playback::serve_segment(const PlayerRequest& request, Viewer::SegmentName name,
                             wire::Segment::Reader segment) {
  const Content content{kMp4Type,
                        {},
                        {segment.getOffset(), segment.getOffset() + segment.getSize()},
                        request.playable->etag(),
                        request.cache_control};
  if (request.is_shared()) return serve_best_effort(request.exchange, *request.playable, content);
  if (request.exchange->request().method == "HEAD")
    return transfers_.start(request.exchange, content, nullptr);
  Viewer* viewer = find_or_add_viewer(request);
  if (!viewer) return;
  const wire::Track::Reader track = request.playable->presentation().getTracks()[name.track];
  name.is_opening =
      name.index - track.getFirstSegment() <= segment_at(track, request.start.value_or(0));
  const Duration length(segment.getDurationUs());
  const Task on_sent = [this, key = request.viewer, name, length] {
    if (const auto found = viewers_.find(key); found != viewers_.end())
      found->second.on_segment_sent(name, length);
  };
  viewer->on_segment_request(
      name, content.range,
      [this, exchange = request.exchange, content, on_sent,
       window = viewer->window()](const Result<>& admitted) {
        if (!admitted) return respond_error(exchange, admitted.error());
        transfers_.start(exchange, content, [&](uint64_t /*bytes*/) { return window; }, on_sent);
      });
}

bool Playback::is_over_limit(const Exchange& exchange) const {
  const std::string& account = exchange->request().account;
  const auto is_its = [&](const auto& entry) { return entry.second.account() == account; };
  if (settings_.client_viewers == 0 || account.empty() ||
      std::cmp_less(std::ranges::count_if(viewers_, is_its), settings_.client_viewers))
    return false;
  respond_over_limit(exchange, "this address has all the viewers that client_viewers allows");
  return true;
}

Viewer* Playback::find_or_add_viewer(const PlayerRequest& request) {
  if (viewers_.size() >= settings_.max_viewers && !viewers_.contains(request.viewer)) {
    respond_error(request.exchange, node_is_full());
    return nullptr;
  }
  if (!viewers_.contains(request.viewer) && is_over_limit(request.exchange)) return nullptr;
  // One on an old copy of a recording may have missed how that ended.
  const auto known = viewers_.find(request.viewer);
  const auto extent = [](const Level& level) {
    return std::pair(level.map.start().offset, level.map.size());
  };
  if (known != viewers_.end() &&
      extent(known->second.window()->level()) != extent(*request.playable->level)) {
    known->second.on_refused(no_longer_held());
    viewers_.erase(known);
  }
  Viewer& viewer = viewers_
                       .try_emplace(request.viewer, context_, entrance_.memory(), request.playable,
                                    request.viewer.second, request.exchange->request().account)
                       .first->second;
  keep_rounds();
  return &viewer;
}

void Playback::on_revised(const PlayableRef& playable) {
  const TitleId origin = playable->title().origin;
  for (auto next = viewers_.lower_bound({origin, 0});
       next != viewers_.end() && next->first.first == origin; ++next)
    next->second.extend(playable);
}

void Playback::keep_rounds() {
  if (viewers_.empty()) return;
  const Time due = context_.clock.end_of(context_.clock.round());
  round_timer_.no_later_than(due, [this, due] {
    entrance_.on_lateness(context_.ports.now() - due);
    on_round();
  });
}

void Playback::on_round() {
  for (auto& [key, viewer] : viewers_) viewer.is_gone() ? viewer.end_stream() : viewer.on_round();
  std::erase_if(viewers_, [](const auto& entry) {
    return entry.second.is_gone() && !entry.second.has_ticket();
  });
  keep_rounds();
}

void Playback::sweep() {
  const Time unused_since = context_.ports.now() - kKeepUnused;
  manifests_.drop_unused_since(unused_since);
  context_.units.drop_unused_since(unused_since);
  sweep_timer_.after(kSweepPeriod, [this] { sweep(); });
}

}  // namespace nadcast
