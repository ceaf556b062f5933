#include "network_node/playing/playback.hpp"

#include <fmt/core.h>

#include "http/node_urls.hpp"
#include "http/responses.hpp"
#include "media/dash.hpp"
#include "media/recording_playlist.hpp"
#include "network_node/playing/live_playlists.hpp"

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

constexpr Duration kLongestWaitForPart = 6s;

void respond_from_memory(const Exchange& exchange, const Result<Content>& content) {
  content ? respond(exchange, answer_for(exchange->request(), *content))
          : respond_error(exchange, content.error());
}

// The number in a name such as "12.m4s".
std::optional<uint32_t> number_in(const std::string& name, std::string_view suffix) {
  return parse_number<uint32_t>(strip_suffix(name, suffix).value_or(""));
}

}  // namespace

void Playback::PlayerRequest::respond_with_playlist(std::string_view type,
                                                    std::string_view text) const {
  HttpResponseHead head = make_head(200, type, text.size());
  if (is_shared())
    head.headers["Cache-Control"] =
        ladder.original().title().is_live() ? kKeepASecond : kKeepAMinute;
  respond(exchange, std::move(head), Bytes::copy_of(text));
}

Playback::Playback(ReadContext& context, Calls& calls, Manifests::Parse parse)
    : context_(context),
      settings_(context.settings),
      manifests_(
          context, calls, parse, [this](TitleId title) { on_title_removed(title); },
          [this](const PlayableRef& playable) {
            viewers_.on_revised(playable);
            growth_.on_revised(playable);
          },
          [this](TitleId origin) { return viewers_.is_watching(origin); }),
      multicasts_(context, settings_),
      sweep_timer_(context.ports.clock()) {
  sweep();
}

void Playback::serve(const Exchange& exchange, const Target& target) {
  const auto title = title_in(target);
  if (!title) return respond_no_route(exchange);
  manifests_.with_title(*title, [=, this](const Result<PlayableRef>& playable) {
    if (!playable) return respond_error(exchange, playable.error());
    const bool is_file = (*playable)->title().is_file();
    if (is_file != (target.path[0] == "files") || (*playable)->title().is_rendition())
      return respond_no_route(exchange);
    if (!is_file && target.path.size() > 3) {
      return manifests_.with_ladder(
          *playable, [=, this](const Ladder& ladder) { serve_player(exchange, ladder, target); });
    }
    const std::string& name = target.path[2];
    const TrackChoice choice = TrackChoice::handed_on_in(target);
    if (is_file || name.ends_with(".mp4")) return serve_whole(exchange, *playable, choice.audio);
    if (name == kBackupFile) return serve_backup(exchange, *playable, choice.height);
    if (name == kDetailsFile) return respond_from_memory(exchange, details_of(**playable));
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
  viewers_.on_title_removed(title);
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
  const Result<Content> content =
      whole_of(*playable, audio, exchange->request().header("user-agent"));
  content ? serve_best_effort(exchange, *playable, *content)
          : respond_error(exchange, content.error());
}

void Playback::serve_backup(const Exchange& exchange, const PlayableRef& original,
                            std::optional<uint32_t> height) {
  const auto send = [=, this](const Playable& playable) {
    const Result<Content> content = backup_of(playable);
    content ? serve_best_effort(exchange, playable, *content)
            : respond_error(exchange, content.error());
  };
  if (!height) return send(*original);
  manifests_.with_rendition(
      original->title().origin, *height, [=](const Result<PlayableRef>& rendition) {
        rendition ? send(**rendition) : respond_error(exchange, rendition.error());
      });
}

void Playback::serve_player(const Exchange& exchange, const Ladder& ladder, const Target& target) {
  const auto path = ViewerPath::parse(target);
  if (!path) return respond_no_route(exchange);
  const PlayableRef& playable = ladder[0];
  const Duration start = path->is_at_edge ? 0us : path->start;
  PlayerRequest request{{exchange, ladder, path->viewer},
                        playable->start_for(start),
                        path->is_at_edge && !playable->timelines.empty(),
                        "private, no-cache"};
  if (request.is_shared())
    request.cache_control = settings_.signed_links ? kKeepAMinute : kKeepAnHour;
  const std::span<const std::string> rest = path->rest;
  if (Scans::is_route(rest) && !request.is_shared())
    return scans_.serve({exchange, playable, path->viewer, start, rest});
  if (path->is_of(kHlsFile) || path->is_of(kDashFile))
    return serve_master(request, TrackChoice::handed_on_in(target), path->is_of(kDashFile));
  if (rest.size() == 2 && rest[0] == "subtitles") return serve_subtitles(request, rest[1]);
  if (path->is_of(kMulticastFile) && !settings_.multicast.empty() && !request.is_shared())
    return multicasts_.serve(exchange, playable,
                             offset_at(playable->presentation(), request.start));
  serve_track(request, target, *path);
}

void Playback::serve_subtitles(const PlayerRequest& request, const std::string& name) {
  const Playable& playable = request.ladder.original();
  const bool is_shifted = name.starts_with(kShiftedSubtitlesPrefix);
  if (const auto number =
          number_in(name.substr(is_shifted ? kShiftedSubtitlesPrefix.size() : 0), ".vtt")) {
    const uint64_t from_us =
        is_shifted ? period_start_us(playable.presentation(), request.start) : 0;
    return respond_from_memory(request.exchange, subtitles_of(playable, *number, from_us));
  }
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

void Playback::serve_master(const PlayerRequest& request, TrackChoice choice, bool as_dash) {
  const auto answer = [=, this](const Result<>& admitted) {
    if (!admitted) return respond_error(request.exchange, admitted.error());
    const Playable& original = request.ladder.original();
    const Selection selection{
        request.start, choice.audio, request.ladder.variants(choice.height),
        request.is_shared() || is_chromiums_player(request.exchange->request())};
    if (as_dash)
      return request.respond_with_playlist(
          kDashType,
          dash_manifest(original.presentation(), selection,
                        folder_url_of(request.exchange->request()), original.title().is_live()));
    // Key frames alone are a fast scan, which is one viewer's.
    const std::string key_frames = request.is_shared() ? "" : i_frame_variant(*original.manifest);
    const std::string text = master_playlist(original.presentation(), selection) + key_frames;
    if (!request.is_at_edge || request.is_shared())
      return request.respond_with_playlist(kPlaylistType, text);
    // It may have grown during the wait for admission.
    manifests_.with_title(request.key().first, [=, this](const Result<PlayableRef>& now) {
      if (!now) return respond_error(request.exchange, now.error());
      request.respond_with_playlist(
          kPlaylistType,
          text + LivePlaylist::start_tag(request.exchange->request(), **now, context_.clock.now()));
    });
  };
  if (request.exchange->request().method == "HEAD" || request.is_shared()) return answer({});
  const auto start = [is_at_edge = request.is_at_edge, time = request.start](const Playable& rung) {
    return is_at_edge && rung.title().is_live() ? offset_near_edge(rung)
                                                : offset_at(rung.presentation(), time);
  };
  viewers_.admit(request, start, answer);
}

void Playback::serve_track(const PlayerRequest& request, const Target& target,
                           const ViewerPath& path) {
  const size_t rung = request.ladder.rung_in(path.rest[0]).value_or(0);
  if (const auto height = number_in(path.rest[0], "p"); height && rung == 0)
    return load_rendition(request, target, *height);
  const std::span<const std::string> rest = path.rest.subspan(rung > 0 ? 1 : 0);
  const Playable& playable = *request.ladder[rung];
  const auto track =
      rest.empty() ? std::nullopt : number_in(rest[0], rest.size() == 1 ? ".m3u8" : "");
  if (!track || *track >= playable.presentation().getTracks().size() || rest.size() > 2)
    return respond_no_route(request.exchange);
  if (Viewer* viewer = viewers_.find(request.key())) viewer->on_preparing();
  if (rest.size() == 1) return serve_playlist(request, target, path, rung, *track);
  if (rest[1] == "init.mp4") {
    const Bytes init = playable.bytes_of(playable.presentation().getTracks()[*track].getInit());
    return transfers_.start(request.exchange,
                            {kMp4Type, init, {}, playable.etag(), request.cache_control}, nullptr);
  }
  const std::optional<SegmentFile> file = SegmentFile::parse(*track, rest[1]);
  if (!file) return respond_no_route(request.exchange);
  file->is_next_in(playable) ? serve_next_part(request, *file)
                             : serve_segment(request, rung, *file);
}

// A ladder goes without a rendition that has lately failed to load, but its own viewers wait for
// it.
void Playback::load_rendition(const PlayerRequest& request, const Target& target, uint32_t height) {
  const auto serve_again = [=, this, exchange = request.exchange](const Ladder& ladder) {
    ladder.rung_in(ViewerPath::parse(target).value().rest[0])
        ? serve_player(exchange, ladder, target)
        : respond_no_route(exchange);
  };
  manifests_.with_rendition(request.key().first, height,
                            [=, this](const Result<PlayableRef>& loaded) {
                              loaded ? manifests_.with_ladder(request.ladder[0], serve_again)
                                     : respond_error(request.exchange, loaded.error());
                            });
}

void Playback::serve_playlist(const PlayerRequest& request, const Target& target,
                              const ViewerPath& path, size_t rung, uint32_t track) {
  const PlayableRef& playable = request.ladder[rung];
  if (playable->timelines.empty())
    return request.respond_with_playlist(
        kPlaylistType, media_playlist(playable->presentation(), track, request.start));
  const Result<LivePlaylist> playlist = LivePlaylist::asked_for(
      request.exchange->request(), target, path, request.ladder.original(), track);
  if (!playlist) return respond_error(request.exchange, playlist.error());
  growth_.await(playable, std::bind_front(&LivePlaylist::is_ready, *playlist), playlist->patience(),
                [=, this](const Result<PlayableRef>& grown) {
                  if (!grown) return respond_error(request.exchange, grown.error());
                  request.respond_with_playlist(
                      kPlaylistType, playlist->text(**grown, viewers_.find(request.key())));
                });
}

void Playback::serve_next_part(const PlayerRequest& request, SegmentFile file) {
  growth_.await(
      request.ladder[0], [file](const Playable& playable) { return !file.is_next_in(playable); },
      kLongestWaitForPart,
      [this, later = request, file](const Result<PlayableRef>& grown) mutable {
        if (!grown) return respond_error(later.exchange, grown.error());
        later.ladder = Ladder(*grown);
        serve_segment(later, 0, file);
      });
}

void Playback::sweep() {
  const Time unused_since = context_.ports.now() - kKeepUnused;
  manifests_.drop_unused_since(unused_since);
  context_.units.drop_unused_since(unused_since);
  sweep_timer_.after(kSweepPeriod, [this] { sweep(); });
}

}  // namespace nadcast
