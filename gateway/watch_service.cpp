#include "gateway/watch_service.hpp"

#include <fmt/format.h>

#include "gateway/watch_query.hpp"
#include "http/api_json.hpp"
#include "http/play_path.hpp"
#include "http/responses.hpp"
#include "striping/title.hpp"

namespace nadcast {
namespace {

constexpr int64_t kUsualLinkSeconds = 3600;
constexpr int64_t kLongestLinkSeconds = 10LL * 366 * 86'400;

// Beyond the title's length, for a viewer whose link expires after it has begun.
constexpr auto kTimeToPause = 1h;
constexpr auto kTimeForRecording = 24h;

void send_to(const Exchange& exchange, const NodeConfig* node, const std::string& target) {
  if (!node) return respond_error(exchange, no_network_node());
  redirect(exchange, url_of(*node, exchange->request()) + target);
}

}  // namespace

void WatchService::serve(const Exchange& exchange, const Target& target) {
  const std::string& file = target.path[1];
  const size_t dot = std::min(file.rfind('.'), file.size());
  const std::string name = file.substr(0, dot);
  const std::string extension = file.substr(dot);
  if (extension == ".m3u8") return play(exchange, target, name, kHlsFile);
  if (target.query.contains("speed") && target.parameter("speed") != "1")
    return respond_error(exchange,
                         {Cause::INVALID, "only NAME.m3u8 plays at another speed than 1"});
  if (extension == ".mpd") return play(exchange, target, name, kDashFile);
  if (extension == ".mp4") return download(exchange, target, name);
  if (extension == ".vtt") return send_to_subtitles(exchange, target, name);
  if (extension == ".jpg") {
    return authorize(exchange, target, name, {}, [=, this](const Permit& permit) {
      send_to(exchange, home_node_of(permit.place), play_path(permit.title, kThumbnailFile));
    });
  }
  if (extension != ".m3u")
    return respond_error(exchange, {Cause::NOT_FOUND, "watch NAME.m3u8, NAME.mpd or NAME.mp4"});
  if (settings_.multicast.empty())
    return respond_error(exchange,
                         {Cause::NOT_FOUND, "multicast is not configured; watch NAME.m3u8"});
  play(exchange, target, name, kMulticastFile);
}

void WatchService::download(const Exchange& exchange, const Target& target,
                            const std::string& name) {
  authorize(exchange, target, name, {}, [=, this](const Permit& permit) {
    // A player asks for many ranges, but for the beginning once.
    const std::string_view range = exchange->request().header("range");
    if (range.empty() || range.starts_with("bytes=0-"))
      replication_.note_requests(permit.place.title(), 1);
    send_to(exchange, router_.least_loaded(permit.place),
            is_file(permit.place.title())
                ? file_path(permit.title, name)
                : play_path(permit.title, percent_encode(name) + ".mp4") + permit.query);
  });
}

void WatchService::make_link(const Exchange& exchange, const Target& target) {
  const int64_t lifetime = target.query.contains("expires_in")
                               ? parse_number<int64_t>(target.parameter("expires_in")).value_or(0)
                               : kUsualLinkSeconds;
  if (lifetime <= 0 || lifetime > kLongestLinkSeconds)
    return respond_error(
        exchange, {Cause::INVALID,
                   fmt::format("expires_in must be from 1 to {} seconds", kLongestLinkSeconds)});
  const std::string& name = target.path[2];
  router_.with_title(exchange, target, name, {}, [=, this](const Place& place) {
    const UnixTime expires = ports_.unix_time() + std::chrono::seconds(lifetime);
    respond_json(exchange, 200,
                 link_json(place.title(), links_.sign(name, expires),
                           expires.time_since_epoch().count(), settings_.signed_links));
  });
}

void WatchService::authorize(const Exchange& exchange, const Target& target,
                             const std::string& name, std::optional<Duration> start,
                             std::function<void(const Permit&)> go_on) {
  const Result<UnixTime> link = settings_.signed_links && !access_.check(exchange->request())
                                    ? links_.check_link(name, target)
                                    : UnixTime();
  if (!link) return respond_error(exchange, link.error());
  router_.with_title(
      exchange, target, name, start, [=, this, go_on = std::move(go_on)](const Place& place) {
        const wire::Title::Reader title = place.title();
        if (is_file(title) != (target.path[0] == "api"))
          return respond_error(exchange, wrong_kind(title));
        const auto audio = track_asked_for(target, "audio", title.getAudioLanguages());
        if (!audio) return respond_error(exchange, audio.error());
        Permit permit{place, title_part(origin_of(title)),
                      *audio ? fmt::format("?audio={}", **audio) : ""};
        if (settings_.signed_links) {
          const std::chrono::seconds length(title.getDurationUs() / 1'000'000);
          const UnixTime finished =
              ports_.unix_time() + length + (is_live(title) ? kTimeForRecording : kTimeToPause);
          permit.title = links_.issue_pass(permit.title, std::max(*link, finished));
        }
        go_on(permit);
      });
}

void WatchService::play(const Exchange& exchange, const Target& target, const std::string& name,
                        std::string_view first_file) {
  const Result<WatchQuery> query = WatchQuery::parse(target);
  if (!query) return respond_error(exchange, query.error());

  const double likely_start_s = query->start_s > 0 && query->start_s < 1e9 ? *query->start_s : 0;
  authorize(exchange, target, name, from_seconds(likely_start_s), [=, this](const Permit& permit) {
    WatchQuery asked = *query;
    // DASH is of what a recording holds now, so it has no edge to follow.
    if (first_file == kDashFile && !asked.start_s) asked.start_s = 0;
    const Result<Duration> start = asked.start_in(permit.place.title());
    if (!start) return respond_error(exchange, start.error());
    replication_.note_requests(permit.place.title(), 1);
    std::string folder = ViewerPath::folder(permit.title, ports_.random_id(), *start);
    if (asked.speed != 1) folder += fmt::format("scan/{}/", asked.speed);
    send_to(exchange,
            first_file == kMulticastFile ? home_node_of(permit.place)
                                         : router_.least_loaded(permit.place),
            fmt::format("{}{}{}", folder, first_file, permit.query));
  });
}

void WatchService::send_to_subtitles(const Exchange& exchange, const Target& target,
                                     const std::string& name) {
  authorize(exchange, target, name, {}, [=, this](const Permit& permit) {
    const auto number =
        track_asked_for(target, "subtitles", permit.place.title().getSubtitleLanguages());
    if (!number) return respond_error(exchange, number.error());
    send_to(exchange, home_node_of(permit.place),
            play_path(permit.title, fmt::format("{}.vtt", number->value_or(0))));
  });
}

// The same for all who ask, so that a batch needs only one multicast group and a browser's cache
// holds.
const NodeConfig* WatchService::home_node_of(const Place& place) const {
  const auto nodes = place.found().getNetworkNodes();
  if (nodes.size() == 0) return nullptr;
  const uint64_t lot = raw(origin_of(place.title())) >> 32;
  return router_.node_named(nodes[static_cast<unsigned>(lot % nodes.size())].getName());
}

}  // namespace nadcast
