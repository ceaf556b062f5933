#include "gateway/watch_service.hpp"

#include <fmt/format.h>

#include "actors/capability.hpp"
#include "config/authority.hpp"
#include "http/api_json.hpp"
#include "http/invitation.hpp"
#include "http/node_urls.hpp"
#include "http/play_path.hpp"
#include "http/responses.hpp"
#include "http/watch_query.hpp"
#include "striping/title.hpp"

namespace nadcast {
namespace {

constexpr int64_t kUsualLinkSeconds = 3600;
constexpr int64_t kLongestLinkSeconds = 10LL * 366 * 86'400;

// Beyond the title's length, for a viewer whose link expires after it has begun.
constexpr auto kTimeToPause = 1h;
constexpr auto kTimeForRecording = 24h;

std::chrono::seconds time_to_finish(wire::Title::Reader title) {
  return std::chrono::seconds(title.getDurationUs() / 1'000'000) +
         (is_live(title) ? kTimeForRecording : kTimeToPause);
}

Result<std::chrono::seconds> lifetime_in(const Target& target, int64_t usual) {
  const int64_t lifetime = target.query.contains("expires_in")
                               ? parse_number<int64_t>(target.parameter("expires_in")).value_or(0)
                               : usual;
  if (lifetime > 0 && lifetime <= kLongestLinkSeconds) return std::chrono::seconds(lifetime);
  return fail(Cause::INVALID,
              fmt::format("expires_in must be from 1 to {} seconds", kLongestLinkSeconds));
}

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
  if (extension == ".jpg" || extension == ".json") {
    return authorize(exchange, target, name, {}, [=, this](const Permit& permit) {
      send_to(exchange, home_node_of(permit.place),
              play_path(permit.title, extension == ".jpg" ? kThumbnailFile : kDetailsFile));
    });
  }
  if (extension == ".backup") {
    return authorize(exchange, target, name, {}, [=, this](const Permit& permit) {
      send_to(exchange, router_.least_loaded(permit.place),
              play_path(permit.title, kBackupFile) + permit.query);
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

void WatchService::invite(const Exchange& exchange, const Target& target) {
  const auto refuse = [exchange](const std::string& why) {
    respond_error(exchange,
                  {Cause::CONFLICT, "no client can read straight from the disks: " + why});
  };
  if (!settings_.why_not_direct.empty()) return refuse(settings_.why_not_direct);
  const Result<std::chrono::seconds> most = lifetime_in(target, kLongestLinkSeconds);
  if (!most) return respond_error(exchange, most.error());
  authorize(exchange, target, target.path[2], {}, [=, this](const Permit& permit) {
    const wire::Title::Reader title = permit.place.title();
    const UnixTime now = ports_.unix_time();
    // A file has no playing time to tell how long it takes.
    const std::chrono::seconds usual = is_file(title) ? kTimeForRecording : time_to_finish(title);
    const Capability capability{fmt::format("{}{:016x}", kDirectClientPrefix, ports_.random_id()),
                                origin_of(title), now + std::min(usual, *most)};
    Invitation invitation{.client = capability.client,
                          .capability = capability.sign(settings_.secret),
                          .lasts = capability.expires - now,
                          .name = title.getName(),
                          .origin = capability.title,
                          .cluster = permit.place.cluster->name,
                          .host = Authority::parse(exchange->request().header("host")).host,
                          .settings = settings_.direct_settings};
    for (const NodeConfig& node : settings_.map.all().nodes) {
      if (node.serves_http() || node.cluster != invitation.cluster) continue;
      if (node.url().empty() && !settings_.map.all().is_retired(node.name))
        return refuse(node.name + R"( has no "http" address; if it has joined, restart it)");
      if (node.role == NodeRole::kFileManager)
        invitation.managers.push_back({node.name, url_of(node, exchange->request())});
    }
    replication_.note_requests(title, 1);
    respond_json(exchange, 200, invitation.json());
  });
}

void WatchService::make_link(const Exchange& exchange, const Target& target) {
  const Result<std::chrono::seconds> lifetime = lifetime_in(target, kUsualLinkSeconds);
  if (!lifetime) return respond_error(exchange, lifetime.error());
  const std::string& name = target.path[2];
  router_.with_title(exchange, target, name, {}, [=, this](const Place& place) {
    const UnixTime expires = ports_.unix_time() + *lifetime;
    respond_json(exchange, 200,
                 link_json(place.title(), links_.sign(name, expires),
                           expires.time_since_epoch().count(), settings_.signed_links));
  });
}

void WatchService::authorize(const Exchange& exchange, const Target& target,
                             const std::string& name, std::optional<Duration> start,
                             std::function<void(const Permit&)> go_on) {
  const bool needs_link = settings_.signed_links && !access_.check(exchange->request());
  const Result<UnixTime> link = needs_link ? links_.check_link(name, target) : UnixTime();
  if (!link) return respond_error(exchange, link.error());
  const auto permit_at = [=, this, go_on = std::move(go_on)](const Place& place) {
    const wire::Title::Reader title = place.title();
    const bool takes_either = target.path[0] == "api" && target.path[1] == "direct";
    if (!takes_either && is_file(title) != (target.path[0] == "api"))
      return respond_error(exchange, wrong_kind(title));
    const Result<TrackChoice> choice = TrackChoice::asked_for(target, title);
    if (!choice) return respond_error(exchange, choice.error());
    const UnixTime finished = ports_.unix_time() + time_to_finish(title);
    Permit permit{place, title_part(origin_of(title)), choice->query()};
    // So all who come within an hour get the same pass, and the same URLs.
    const UnixTime until = target.parameter("shared") == "true"
                               ? UnixTime(std::chrono::ceil<std::chrono::hours>(finished))
                               : std::max(*link, finished);
    if (settings_.signed_links) permit.title = links_.issue_pass(permit.title, until);
    go_on(permit);
  };
  const std::optional<TitleId> id = title_asked_for(target).value_or(std::nullopt);
  if (!id || target.parameter("follow") != "true")
    return router_.with_title(exchange, target, name, start, permit_at);
  router_.with_present_name(exchange, *id, name, [=, this](const std::string& present) {
    // A link is for a name, and must not open a title that has another.
    if (needs_link && present != name && present != replaced_name(name, *id))
      return respond_error(exchange, no_such_id(name, *id));
    router_.with_title(exchange, target, present, start, permit_at);
  });
}

void WatchService::play(const Exchange& exchange, const Target& target, const std::string& name,
                        std::string_view first_file) {
  const Result<WatchQuery> query = WatchQuery::parse(target);
  if (!query) return respond_error(exchange, query.error());

  if (query->is_shared && first_file == kMulticastFile)
    return respond_error(exchange, {Cause::INVALID, "only NAME.m3u8 and NAME.mpd can be shared"});

  const double likely_start_s = query->start_s > 0 && query->start_s < 1e9 ? *query->start_s : 0;
  authorize(exchange, target, name, from_seconds(likely_start_s), [=, this](const Permit& permit) {
    WatchQuery asked = *query;
    // DASH is of what a recording holds now, so it has no edge to follow.
    if (first_file == kDashFile && !asked.start_s) asked.start_s = 0;
    const Result<Duration> start = asked.start_in(permit.place.title());
    if (!start) return respond_error(exchange, start.error());
    replication_.note_viewers(permit.place.found(), 1);
    const bool is_at_edge = asked.is_at_edge_of(permit.place.title());
    std::string folder = ViewerPath::folder(
        permit.title, asked.is_shared ? ViewerPath::kShared : ports_.random_id(), *start,
        is_at_edge, asked.is_shared && is_at_edge && is_chromiums_player(exchange->request()));
    if (asked.speed != 1) folder += fmt::format("scan/{}/", asked.speed);
    send_to(exchange,
            first_file == kMulticastFile || asked.is_shared ? home_node_of(permit.place)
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

// The same for all who ask, so that a batch needs only one multicast group and caches hold.
const NodeConfig* WatchService::home_node_of(const Place& place) const {
  const auto nodes = place.found().getNetworkNodes();
  if (nodes.size() == 0) return nullptr;
  const uint64_t lot = raw(origin_of(place.title())) >> 32;
  return router_.node_named(nodes[static_cast<unsigned>(lot % nodes.size())].getName());
}

}  // namespace nadcast
