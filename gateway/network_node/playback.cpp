#include "gateway/network_node/playback.hpp"

#include <fmt/core.h>

#include "gateway/http/responses.hpp"
#include "media/playlist.hpp"

namespace nadcast {
namespace {

constexpr std::string_view kMp4Type = "video/mp4";
constexpr std::string_view kFileType = "application/octet-stream";

constexpr Duration kKeepUnused = 20s;
constexpr Duration kSweepPeriod = 5s;

std::string etag_of(const Playable& playable) {
  return fmt::format("\"{:016x}\"", raw(playable.title().origin));
}

uint64_t offset_at(const Playable& playable, std::optional<double> start) {
  const auto lead_track = playable.presentation().getTracks()[0];
  const auto first = static_cast<unsigned>(segment_at(lead_track, start.value_or(0)));
  return lead_track.getSegments()[first].getOffset();
}

// The number in a name such as "12.m4s", if it is below `limit`.
std::optional<uint32_t> index_in(const std::string& name, std::string_view suffix, uint32_t limit) {
  const auto index = parse_number<uint32_t>(strip_suffix(name, suffix).value_or(""));
  return index < limit ? index : std::nullopt;
}

}  // namespace

Playback::Playback(ReadContext& context, const Config& config, Calls& calls)
    : context_(context),
      config_(config),
      manifests_(context, calls, config.file_manager().name,
                 [this](TitleId title) { on_title_removed(title); }),
      multicasts_(context, config),
      round_timer_(context.ports.clock()),
      sweep_timer_(context.ports.clock()) {
  sweep();
}

void Playback::serve(const Exchange& exchange, const Target& target) {
  const auto title =
      target.path.size() >= 3 ? parse_number<uint64_t>(target.path[1], 16) : std::nullopt;
  if (!title) return respond_no_route(exchange);
  manifests_.with_title(TitleId{*title}, [=, this](const Result<PlayableRef>& playable) {
    if (!playable) return respond_error(exchange, playable.error());
    const bool is_file = (*playable)->title().is_file();
    if (is_file != (target.path[0] == "files")) return respond_no_route(exchange);
    const bool is_whole = is_file || (target.path.size() == 3 && target.path[2].ends_with(".mp4"));
    is_whole ? serve_whole(exchange, *playable) : serve_hls(exchange, *playable, target);
  });
}

void Playback::on_shard(wire::Shard::Reader header, const Bytes& bytes) {
  context_.asked_for_streams.erase({header.getReader(), ShardKey::from(header.getKey())});
  context_.dispatcher.on_shard(header);
  const auto found = context_.windows.find(header.getReader());
  if (found == context_.windows.end()) return;
  // Held, because a transfer that ends may take its window along.
  std::vector<std::shared_ptr<Window>> windows;
  windows.reserve(found->second.size());
  for (Window* window : found->second) windows.push_back(window->shared_from_this());
  const uint32_t rehearsed = config_.rehearse ? header.getRehearsedBytes() : 0;
  for (const auto& window : windows)
    window->on_shard(header, rehearsed > 0 ? zeros(rehearsed) : bytes);
}

void Playback::on_title_removed(TitleId title) {
  manifests_.forget(title);
  multicasts_.on_title_removed(title);
  for (auto& [key, viewer] : viewers_) {
    if (viewer.title() == title) viewer.on_refused(title_removed());
  }
  std::erase_if(viewers_, [&](const auto& entry) { return entry.second.title() == title; });
}

void Playback::serve_whole(const Exchange& exchange, const PlayableRef& playable) {
  if (transfers_.size() >= config_.max_viewers) return respond_error(exchange, node_is_full());
  Content content{kFileType, {}, {0, playable->level->map.size()}, etag_of(*playable)};
  if (!playable->title().is_file()) {
    content.type = kMp4Type;
    content.prefix = playable->bytes_of(playable->presentation().getMp4Header());
  }
  transfers_.start(exchange, std::move(content), [&](uint64_t bytes) {
    return Window::for_download(context_, playable->level, bytes);
  });
}

void Playback::serve_hls(const Exchange& exchange, const PlayableRef& playable,
                         const Target& target) {
  const std::vector<std::string>& path = target.path;
  if (path.size() != 5 && path.size() != 6) return respond_no_route(exchange);
  const auto viewer = parse_number<uint64_t>(path[2], 16);
  const auto start_ms = parse_number<uint32_t>(path[3]);
  if (!viewer || !start_ms) return respond_no_route(exchange);
  const HlsRequest request{exchange,
                           playable,
                           {playable->title().origin, *viewer},
                           *start_ms > 0 ? std::optional(*start_ms / 1000.0) : std::nullopt};
  if (path.size() == 5 && path[4] == "master.m3u8") return serve_master(request);
  if (path.size() == 5 && path[4] == "multicast.m3u" && !config_.multicast.empty())
    return multicasts_.serve(exchange, playable, offset_at(*playable, request.start));

  const auto tracks = playable->presentation().getTracks();
  const auto track = index_in(path[4], path.size() == 5 ? ".m3u8" : "", tracks.size());
  if (!track) return respond_no_route(exchange);
  if (path.size() == 5) {
    return respond(exchange, 200, kPlaylistType,
                   media_playlist(playable->presentation(), *track, request.start));
  }
  if (path[5] == "init.mp4") {
    return transfers_.start(
        exchange, {kMp4Type, playable->bytes_of(tracks[*track].getInit()), {}, etag_of(*playable)},
        nullptr);
  }
  const auto segments = tracks[*track].getSegments();
  const auto segment = index_in(path[5], ".m4s", segments.size());
  segment ? serve_segment(request, {*track, *segment}, segments[*segment])
          : respond_no_route(exchange);
}

void Playback::serve_master(const HlsRequest& request) {
  const auto answer = [request](const Result<>& admitted) {
    if (!admitted) return respond_error(request.exchange, admitted.error());
    respond(request.exchange, 200, kPlaylistType,
            master_playlist(request.playable->presentation(), request.start));
  };
  if (request.exchange->request().method == "HEAD") return answer({});
  Viewer* viewer = find_or_add_viewer(request);
  if (!viewer) return;

  request.exchange->on_hang_up([this, key = request.viewer] {
    if (const auto found = viewers_.find(key); found != viewers_.end()) found->second.on_hang_up();
  });
  viewer->admit(offset_at(*request.playable, request.start), answer);
}

void Playback::serve_segment(const HlsRequest& request, Viewer::SegmentName name,
                             wire::Segment::Reader segment) {
  const Content content{kMp4Type,
                        {},
                        {segment.getOffset(), segment.getOffset() + segment.getSize()},
                        etag_of(*request.playable)};
  if (request.exchange->request().method == "HEAD")
    return transfers_.start(request.exchange, content, nullptr);
  Viewer* viewer = find_or_add_viewer(request);
  if (!viewer) return;
  viewer->on_segment_request(
      name, content.range, [this, exchange = request.exchange, content, window = viewer->window()] {
        transfers_.start(exchange, content, [&](uint64_t /*bytes*/) { return window; });
      });
}

Viewer* Playback::find_or_add_viewer(const HlsRequest& request) {
  if (viewers_.size() >= config_.max_viewers && !viewers_.contains(request.viewer)) {
    respond_error(request.exchange, node_is_full());
    return nullptr;
  }
  Viewer& viewer =
      viewers_.try_emplace(request.viewer, context_, config_, request.playable).first->second;
  keep_rounds();
  return &viewer;
}

void Playback::keep_rounds() {
  if (viewers_.empty()) return;
  round_timer_.no_later_than(context_.clock.end_of(context_.clock.round()), [this] { on_round(); });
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
  context_.cache.drop_unused_since(unused_since);
  sweep_timer_.after(kSweepPeriod, [this] { sweep(); });
}

}  // namespace nadcast
