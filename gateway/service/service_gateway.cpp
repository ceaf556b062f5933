#include "gateway/service/service_gateway.hpp"

#include <fmt/core.h>

#include "gateway/http/access.hpp"
#include "gateway/http/api_json.hpp"
#include "gateway/http/put_query.hpp"
#include "gateway/http/responses.hpp"
#include "gateway/http/url.hpp"
#include "gateway/http/watch_links.hpp"
#include "gateway/http/watch_query.hpp"
#include "gateway/service/fault_desk.hpp"
#include "gateway/service/reports.hpp"
#include "gateway/service/router.hpp"

namespace nadcast {
namespace {

constexpr int64_t kUsualLinkSeconds = 3600;
constexpr int64_t kLongestLinkSeconds = 10LL * 366 * 86'400;
constexpr double kMostAnnounced = 1e9;

// Beyond the title's length, for a viewer whose link expires after it has begun.
constexpr auto kTimeToPause = 1h;
constexpr auto kTimeForRecording = 24h;

constexpr std::string_view kFrontPage = R"(nadcast

GET /watch/NAME.m3u8   play a title (HLS)
GET /watch/NAME.mp4    the title as one MP4
GET /api/titles        what is stored
GET /api/files         plain files; one is at /api/files/NAME
GET /api/status        clusters, nodes, disks and streams
GET /api/overhead      what coordination has cost
)";

// A node that listens on every address is reached by the one that the client reached us by.
std::string url_of(const NodeConfig& node, const HttpRequest& request) {
  if (!node.advertise.empty()) return node.advertise;
  std::string_view host = request.header("host");
  if (!node.http.is_wildcard() || host.empty()) return "http://" + node.http.text();
  if (!host.ends_with(']')) host = host.substr(0, host.rfind(':'));
  return fmt::format("http://{}:{}", host, node.http.port);
}

void send_to(const Exchange& exchange, const NodeConfig* node, const std::string& target) {
  if (!node) return respond_error(exchange, {Cause::UNAVAILABLE, "no network node is up"});
  redirect(exchange, url_of(*node, exchange->request()) + target);
}

Error wrong_kind(wire::Title::Reader title) {
  const std::string name = title.getName();
  const std::string encoded = percent_encode(name);
  return {Cause::NOT_FOUND,
          is_file(title) ? fmt::format("\"{}\" is a file: see /api/files/{}", name, encoded)
                         : fmt::format("\"{}\" is a title: see /watch/{}.mp4", name, encoded)};
}

class ServiceGateway : public Role {
 public:
  ServiceGateway(Ports& ports, const Config& config, const std::string& token)
      : ports_(ports), config_(config), access_(token), links_(ports, token) {}

  void on_message(wire::Envelope::Reader message, const Bytes& /*payload*/) override {
    message.isPulse() ? clusters_.on_pulse(message.getFrom(), message.getPulse())
                      : calls_.on_message(message);
  }

  void on_http(const Exchange& exchange) override {
    const Target target = Target::parse(exchange->request().target);
    if (target.matches({"api", "titles", "*"})) return serve_title(exchange, target);
    if (target.matches({"api", "titles", "*", "demand"})) return announce(exchange, target);
    if (target.matches({"api", "files", "*"})) return serve_file(exchange, target);
    if (target.matches({"api", "faults"})) return inject_fault(exchange);
    if (!require_get(exchange)) return;
    if (target.matches({"watch", "*"})) return watch(exchange, target);
    if (target.matches({"api", "titles"}))
      return reports_.serve_catalog(exchange,
                                    {.titles = true, .files = target.parameter("files") == "true"});
    if (target.matches({"api", "files"})) return reports_.serve_catalog(exchange, {.files = true});
    if (target.matches({"api", "links", "*"})) return make_link(exchange, target);
    if (target.matches({"api", "status"}))
      return reports_.serve_status(exchange, target.parameter("streams") != "false");
    if (target.matches({"api", "overhead"})) return reports_.serve_overhead(exchange);
    if (target.matches({"healthz"})) return reports_.serve_health(exchange);
    if (target.matches({})) return respond(exchange, 200, "text/plain", kFrontPage);
    respond_no_route(exchange);
  }

 private:
  // Each of these two answers the request if it gives false.
  bool require_token(const Exchange& exchange) const {
    const Result<> allowed = access_.check(exchange->request());
    if (!allowed) respond_error(exchange, allowed.error());
    return allowed.has_value();
  }

  static bool require_post(const Exchange& exchange) {
    const bool is_post = exchange->request().method == "POST";
    if (!is_post) respond_wrong_method(exchange, "POST");
    return is_post;
  }

  void with_title(const Exchange& exchange, const std::string& name, std::optional<Duration> start,
                  std::function<void(const Place&)> use) {
    if (!check_name(name)) return respond_error(exchange, no_such_title(name));
    router_.find(name, start, [exchange, use = std::move(use)](const Result<Place>& place) {
      place ? use(*place) : respond_error(exchange, place.error());
    });
  }

  // Gives the part of a network node's URLs that names the title.
  void with_leave_to_watch(const Exchange& exchange, const Target& target, const std::string& name,
                           std::optional<Duration> start,
                           std::function<void(const Place&, const std::string&)> go_on) {
    const Result<UnixTime> link = config_.signed_links && !access_.check(exchange->request())
                                      ? links_.check_link(name, target)
                                      : UnixTime();
    if (!link) return respond_error(exchange, link.error());
    with_title(exchange, name, start, [=, this, go_on = std::move(go_on)](const Place& place) {
      if (is_file(place.title()) != (target.path[0] == "api"))
        return respond_error(exchange, wrong_kind(place.title()));
      const std::string title = fmt::format("{:016x}", raw(origin_of(place.title())));
      if (!config_.signed_links) return go_on(place, title);
      const std::chrono::seconds length(place.title().getDurationUs() / 1'000'000);
      go_on(place,
            links_.issue_pass(title, std::max(*link, ports_.unix_time() + length +
                                                         (is_live(place.title()) ? kTimeForRecording
                                                                                 : kTimeToPause))));
    });
  }

  void make_link(const Exchange& exchange, const Target& target) {
    if (!require_token(exchange)) return;
    const int64_t life = target.query.contains("expires_in")
                             ? parse_number<int64_t>(target.parameter("expires_in")).value_or(0)
                             : kUsualLinkSeconds;
    if (life <= 0 || life > kLongestLinkSeconds) {
      return respond_error(
          exchange, {Cause::INVALID,
                     fmt::format("expires_in must be from 1 to {} seconds", kLongestLinkSeconds)});
    }
    const std::string& name = target.path[2];
    with_title(exchange, name, {}, [=, this](const Place& place) {
      const UnixTime expires = ports_.unix_time() + std::chrono::seconds(life);
      respond_json(exchange, 200,
                   link_json(place.title(), links_.sign(name, expires),
                             expires.time_since_epoch().count(), config_.signed_links));
    });
  }

  void watch(const Exchange& exchange, const Target& target) {
    if (const auto name = strip_suffix(target.path[1], ".mp4"))
      return download(exchange, target, *name);
    const bool by_multicast = target.path[1].ends_with(".m3u");
    if (by_multicast && config_.multicast.empty()) {
      return respond_error(exchange,
                           {Cause::NOT_FOUND, "multicast is not configured; watch NAME.m3u8"});
    }
    const auto name = strip_suffix(target.path[1], by_multicast ? ".m3u" : ".m3u8");
    if (!name) return respond_error(exchange, {Cause::NOT_FOUND, "watch NAME.m3u8 or NAME.mp4"});
    const Result<WatchQuery> query = WatchQuery::parse(target);
    if (!query) return respond_error(exchange, query.error());
    if (by_multicast && query->speed != 1)
      return respond_error(exchange, {Cause::INVALID, "a multicast plays at speed 1 only"});

    const auto send_viewer = [=, this](const Place& place, const std::string& title) {
      const Result<Duration> start = query->start_in(place.title());
      if (!start) return respond_error(exchange, start.error());
      replication_.note_requests(place.title(), 1);
      std::string folder =
          fmt::format("/play/{}/{:016x}/{}/", title, ports_.random_id(), *start / 1ms);
      if (query->speed != 1) folder += fmt::format("scan/{}/", query->speed);
      by_multicast ? send_to(exchange, node_for_groups(place), folder + "multicast.m3u")
                   : send_to(exchange, router_.least_loaded(place), folder + "master.m3u8");
    };
    const double likely_start_s = query->start_s > 0 && query->start_s < 1e9 ? *query->start_s : 0;
    with_leave_to_watch(exchange, target, *name, from_seconds(likely_start_s), send_viewer);
  }

  void download(const Exchange& exchange, const Target& target, const std::string& name) {
    with_leave_to_watch(
        exchange, target, name, {}, [=, this](const Place& place, const auto& title) {
          // A player asks for many ranges, but for the beginning once.
          const std::string_view range = exchange->request().header("range");
          if (range.empty() || range.starts_with("bytes=0-"))
            replication_.note_requests(place.title(), 1);
          send_to(exchange, router_.least_loaded(place),
                  is_file(place.title())
                      ? fmt::format("/files/{}/{}", title, percent_encode(name))
                      : fmt::format("/play/{}/{}.mp4", title, percent_encode(name)));
        });
  }

  // One node for a title, so that a batch needs only one group.
  const NodeConfig* node_for_groups(const Place& place) const {
    const auto nodes = place.found().getNetworkNodes();
    if (nodes.size() == 0) return nullptr;
    const uint64_t lot = raw(origin_of(place.title())) >> 32;
    return router_.node_named(nodes[static_cast<unsigned>(lot % nodes.size())].getName());
  }

  void serve_title(const Exchange& exchange, const Target& target) {
    const std::string& method = exchange->request().method;
    const std::string& name = target.path[2];
    if (method == "GET" || method == "HEAD") {
      return with_title(exchange, name, {}, [exchange](const Place& place) {
        respond_json(exchange, 200, title_json(place.title()));
      });
    }
    change(exchange, target);
  }

  void serve_file(const Exchange& exchange, Target target) {
    const std::string& method = exchange->request().method;
    if (method == "GET" || method == "HEAD") return download(exchange, target, target.path[2]);
    target.query["mode"] = "file";
    if (method != "DELETE") return change(exchange, target);
    if (!require_token(exchange)) return;
    with_title(exchange, target.path[2], {}, [=, this](const Place& place) {
      is_file(place.title()) ? change(exchange, target)
                             : respond_error(exchange, wrong_kind(place.title()));
    });
  }

  void change(const Exchange& exchange, const Target& target) {
    const std::string& method = exchange->request().method;
    if (method != "PUT" && method != "DELETE")
      return respond_wrong_method(exchange, "GET, HEAD, PUT, DELETE");
    if (!require_token(exchange)) return;
    method == "PUT" ? put(exchange, target) : remove_title(exchange, target.path[2]);
  }

  void put(const Exchange& exchange, const Target& target) {
    const std::string& name = target.path[2];
    const Result<PutQuery> query =
        check_name(name).and_then([&] { return PutQuery::parse(target); });
    if (!query) return respond_error(exchange, query.error());
    const Result<std::string> cluster = cluster_of(query->wish.disks);
    if (!cluster) return respond_error(exchange, cluster.error());
    router_.allot(name, *cluster, [=, this](const Result<Place>& place) {
      if (!place) return respond_error(exchange, place.error());
      send_to(exchange, router_.least_loaded(*place),
              fmt::format("/put/{}?{}&grant={}", percent_encode(name), query->text(),
                          access_.grant_put(name, cluster_time(place->found().getClusterUs()))));
    });
  }

  // Empty for no disks.
  Result<std::string> cluster_of(const std::vector<std::string>& disks) const {
    std::string cluster;
    for (const std::string& disk : disks) {
      const auto node = std::ranges::find_if(config_.nodes, [&](const NodeConfig& each) {
        return std::ranges::count(each.disks, disk, &DiskConfig::name) > 0;
      });
      if (node == config_.nodes.end())
        return fail(Cause::INVALID, fmt::format("there is no disk \"{}\"", disk));
      if (!cluster.empty() && cluster != config_.cluster_of(*node))
        return fail(Cause::INVALID, "the disks must all be in one cluster");
      cluster = config_.cluster_of(*node);
    }
    return cluster;
  }

  void remove_title(const Exchange& exchange, const std::string& name) {
    if (!check_name(name)) return respond_error(exchange, no_such_title(name));
    router_.remove(name, [=](const Result<>& removed) {
      removed ? respond_json(exchange, 200, removed_json(name))
              : respond_error(exchange, removed.error());
    });
  }

  // So that a premiere is in every cluster before its viewers come.
  void announce(const Exchange& exchange, const Target& target) {
    if (!require_post(exchange) || !require_token(exchange)) return;
    const double viewers = parse_number<double>(target.parameter("viewers")).value_or(0);
    if (const bool within = viewers > 0 && viewers <= kMostAnnounced; !within)
      return respond_error(exchange, {Cause::INVALID, "viewers must be above 0, and at most 1e9"});
    with_title(exchange, target.path[2], {}, [=, this](const Place& place) {
      replication_.note_requests(place.title(), viewers);
      respond_json(exchange, 200, title_json(place.title()));
    });
  }

  void inject_fault(const Exchange& exchange) {
    if (require_post(exchange) && require_token(exchange)) faults_.serve(exchange);
  }

  Ports& ports_;
  const Config& config_;
  Access access_;
  WatchLinks links_;
  Calls calls_{ports_};
  Clusters clusters_{ports_, config_, calls_};
  Router router_{ports_, config_, clusters_};
  Replication replication_{ports_, config_, clusters_};
  Reports reports_{ports_, config_, clusters_, replication_};
  FaultDesk faults_{ports_, config_, calls_};
};

}  // namespace

std::unique_ptr<Role> make_service_gateway(Ports& ports, const Config& config,
                                           const std::string& token) {
  return std::make_unique<ServiceGateway>(ports, config, token);
}

}  // namespace nadcast
