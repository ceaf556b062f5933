#include "gateway/service_gateway.hpp"

#include <fmt/core.h>

#include "actors/calls.hpp"
#include "actors/membership.hpp"
#include "gateway/fault_desk.hpp"
#include "gateway/http/access.hpp"
#include "gateway/http/api_json.hpp"
#include "gateway/http/responses.hpp"
#include "gateway/http/url.hpp"
#include "gateway/http/watch_links.hpp"
#include "striping/title.hpp"

namespace nadcast {
namespace {

constexpr Duration kCallTimeout = 4s;  // Long enough for the file manager to restart.
constexpr Duration kStatusTimeout = 1s;
constexpr Duration kRemoveTimeout = 120s;

constexpr int64_t kUsualLinkSeconds = 3600;
constexpr int64_t kLongestLinkSeconds = 10LL * 366 * 86'400;

// Beyond the title's length, for a viewer whose link expires after it has begun.
constexpr auto kTimeToPause = 1h;

constexpr std::string_view kFrontPage = R"(nadcast

GET /watch/NAME.m3u8   play a title (HLS)
GET /watch/NAME.mp4    the title as one MP4
GET /api/titles        what is stored
GET /api/status        nodes, disks and streams
GET /api/overhead      what coordination has cost
)";

Error no_such_title(const std::string& name) {
  return {Cause::NOT_FOUND, fmt::format("there is no title \"{}\"", name)};
}

class ServiceGateway : public Role {
 public:
  ServiceGateway(Ports& ports, const Config& config, const std::string& token)
      : ports_(ports),
        config_(config),
        access_(token),
        links_(ports, token),
        membership_(ports, config, [](auto heartbeat) { heartbeat.setGateway(); }),
        calls_(ports),
        faults_(ports, config, calls_) {}

  void on_message(wire::Envelope::Reader message, const Bytes& /*payload*/) override {
    message.isPulse() ? membership_.on_pulse(message.getPulse()) : calls_.on_message(message);
  }

  void on_http(const Exchange& exchange) override {
    const Target target = Target::parse(exchange->request().target);
    if (target.matches({"api", "titles", "*"})) return serve_title(exchange, target);
    if (target.matches({"api", "faults"})) return inject_fault(exchange);
    if (!require_get(exchange)) return;
    if (target.matches({"watch", "*"})) return watch(exchange, target);
    if (target.matches({"api", "titles"})) return list_titles(exchange);
    if (target.matches({"api", "links", "*"})) return make_link(exchange, target);
    if (target.matches({"api", "status"})) return serve_status(exchange);
    if (target.matches({"api", "overhead"})) return serve_overhead(exchange);
    if (target.matches({"healthz"})) return serve_health(exchange);
    if (target.matches({})) return respond(exchange, 200, "text/plain", kFrontPage);
    respond_no_route(exchange);
  }

 private:
  // Calls the file manager for a request, which gets the error if there is one.
  void ask(const Exchange& exchange, Duration timeout, Calls::Build build,
           std::function<void(wire::Envelope::Reader)> on_answer) {
    calls_.call(
        membership_.file_manager(), timeout, std::move(build),
        [exchange, on_answer = std::move(on_answer)](const Result<wire::Envelope::Reader>& answer) {
          answer ? on_answer(*answer) : respond_error(exchange, answer.error());
        });
  }

  void look_up(const Exchange& exchange, const std::string& name,
               std::function<void(wire::Found::Reader)> on_found) {
    ask(
        exchange, kCallTimeout,
        [name](Message& message) { message->initFindTitle().setName(name); },
        [on_found = std::move(on_found)](auto answer) { on_found(answer.getFound()); });
  }

  void with_title(const Exchange& exchange, const std::string& name,
                  std::function<void(wire::Found::Reader)> on_found) {
    if (!check_name(name)) return respond_error(exchange, no_such_title(name));
    look_up(exchange, name,
            [exchange, name, on_found = std::move(on_found)](wire::Found::Reader found) {
              found.hasTitle() ? on_found(found) : respond_error(exchange, no_such_title(name));
            });
  }

  // Gives the part of a network node's URLs that names the title.
  void with_leave_to_watch(const Exchange& exchange, const Target& target, const std::string& name,
                           std::function<void(wire::Found::Reader, const std::string&)> go_on) {
    const Result<UnixTime> link = config_.signed_links && !access_.check(exchange->request())
                                      ? links_.check_link(name, target)
                                      : UnixTime();
    if (!link) return respond_error(exchange, link.error());
    with_title(exchange, name, [=, this, go_on = std::move(go_on)](wire::Found::Reader found) {
      const std::string title = fmt::format("{:016x}", raw(origin_of(found.getTitle())));
      if (!config_.signed_links) return go_on(found, title);
      const std::chrono::seconds length(found.getTitle().getDurationUs() / 1'000'000);
      go_on(found,
            links_.issue_pass(title, std::max(*link, ports_.unix_time() + length + kTimeToPause)));
    });
  }

  void make_link(const Exchange& exchange, const Target& target) {
    if (const Result<> allowed = access_.check(exchange->request()); !allowed)
      return respond_error(exchange, allowed.error());
    const int64_t life = target.query.contains("expires_in")
                             ? parse_number<int64_t>(target.parameter("expires_in")).value_or(0)
                             : kUsualLinkSeconds;
    if (life <= 0 || life > kLongestLinkSeconds) {
      return respond_error(
          exchange, {Cause::INVALID,
                     fmt::format("expires_in must be from 1 to {} seconds", kLongestLinkSeconds)});
    }
    const std::string& name = target.path[2];
    with_title(exchange, name, [=, this](wire::Found::Reader /*found*/) {
      const UnixTime expires = ports_.unix_time() + std::chrono::seconds(life);
      respond_json(exchange, 200,
                   link_json(name, links_.sign(name, expires), expires.time_since_epoch().count(),
                             config_.signed_links));
    });
  }

  void watch(const Exchange& exchange, const Target& target) {
    if (const auto name = strip_suffix(target.path[1], ".mp4")) {
      return with_leave_to_watch(exchange, target, *name, [=, this](auto found, const auto& title) {
        send_on(exchange, found, fmt::format("/play/{}/{}.mp4", title, percent_encode(*name)));
      });
    }
    const bool by_multicast = target.path[1].ends_with(".m3u");
    if (by_multicast && config_.multicast.empty()) {
      return respond_error(exchange,
                           {Cause::NOT_FOUND, "multicast is not configured; watch NAME.m3u8"});
    }
    const auto name = strip_suffix(target.path[1], by_multicast ? ".m3u" : ".m3u8");
    if (!name) return respond_error(exchange, {Cause::NOT_FOUND, "watch NAME.m3u8 or NAME.mp4"});
    if (target.query.contains("speed") && parse_number<double>(target.parameter("speed")) != 1) {
      return respond_error(exchange, {Cause::INVALID, "titles play at speed 1 only"});
    }
    const auto start =
        target.query.contains("start") ? parse_number<double>(target.parameter("start")) : 0;
    with_leave_to_watch(
        exchange, target, *name, [=, this](wire::Found::Reader found, const std::string& title) {
          const double duration = seconds(Duration(found.getTitle().getDurationUs()));
          if (const bool within = start >= 0 && start <= duration; !within) {
            return respond_error(
                exchange,
                {Cause::INVALID, fmt::format("start must be from 0 to {} seconds", duration)});
          }
          const std::string folder = fmt::format("/play/{}/{:016x}/{}/", title, ports_.random_id(),
                                                 from_seconds(*start) / 1ms);
          if (!by_multicast) return send_on(exchange, found, folder + "master.m3u8");
          // One node for a title, so that a batch needs only one group.
          const auto nodes = found.getNetworkNodes();
          const uint64_t lot = raw(origin_of(found.getTitle())) >> 32;
          const auto chosen =
              nodes.size() == 0 ? ""
                                : nodes[static_cast<unsigned>(lot % nodes.size())].getName().cStr();
          send_to(exchange, config_.find_node(chosen), folder + "multicast.m3u");
        });
  }

  void serve_title(const Exchange& exchange, const Target& target) {
    const std::string& method = exchange->request().method;
    const std::string& name = target.path[2];
    if (method == "GET" || method == "HEAD") {
      return with_title(exchange, name, [exchange](wire::Found::Reader found) {
        respond_json(exchange, 200, title_json(found.getTitle()));
      });
    }
    if (method != "PUT" && method != "DELETE")
      return respond_wrong_method(exchange, "GET, HEAD, PUT, DELETE");
    if (const Result<> allowed = access_.check(exchange->request()); !allowed) {
      return respond_error(exchange, allowed.error());
    }
    method == "PUT" ? put_title(exchange, name, target.parameter("mode"))
                    : remove_title(exchange, name);
  }

  void put_title(const Exchange& exchange, const std::string& name, const std::string& mode) {
    if (const Result<> valid = check_name(name); !valid)
      return respond_error(exchange, valid.error());
    look_up(exchange, name, [=, this](wire::Found::Reader found) {
      if (found.hasTitle()) return respond_error(exchange, name_in_use(name));
      if (!membership_.clock().aligned())
        return respond_error(exchange, {Cause::UNAVAILABLE, "the gateway is starting"});
      send_on(exchange, found,
              fmt::format("/put/{}?mode={}&grant={}", percent_encode(name), percent_encode(mode),
                          access_.grant_put(name, membership_.clock().now())));
    });
  }

  // By origin, so that a call that is repeated cannot remove a later title of the same name.
  void remove_title(const Exchange& exchange, const std::string& name) {
    with_title(exchange, name, [=, this](wire::Found::Reader found) {
      ask(
          exchange, kRemoveTimeout,
          [id = raw(origin_of(found.getTitle()))](Message& message) {
            message->setRemoveTitle(id);
          },
          [=](auto /*done*/) { respond_json(exchange, 200, removed_json(name)); });
    });
  }

  void inject_fault(const Exchange& exchange) {
    if (exchange->request().method != "POST") return respond_wrong_method(exchange, "POST");
    const Result<> allowed = access_.check(exchange->request());
    allowed ? faults_.serve(exchange) : respond_error(exchange, allowed.error());
  }

  void list_titles(const Exchange& exchange) {
    ask(
        exchange, kCallTimeout, [](Message& message) { message->setListTitles(); },
        [exchange](auto answer) { respond_json(exchange, 200, titles_json(answer.getTitles())); });
  }

  void serve_status(const Exchange& exchange) {
    with_status([=, this](wire::Status::Reader status) {
      respond_json(exchange, 200, status_json(config_, status));
    });
  }

  void serve_overhead(const Exchange& exchange) {
    ask(
        exchange, kCallTimeout, [](Message& message) { message->setGetOverhead(); },
        [this, exchange](auto answer) {
          respond_json(exchange, 200, overhead_json(config_, answer.getOverhead()));
        });
  }

  void serve_health(const Exchange& exchange) {
    with_status([exchange](wire::Status::Reader status) {
      respond_json(exchange, health_of(status) == "unavailable" ? 503 : 200, health_json(status));
    });
  }

  // Without the file manager, all that we know to be up is ourselves.
  void with_status(std::function<void(wire::Status::Reader)> use) {
    calls_.call(
        membership_.file_manager(), kStatusTimeout,
        [](Message& message) { message->setGetStatus(); },
        [this, use = std::move(use)](const Result<wire::Envelope::Reader>& answer) {
          if (answer) return use(answer->getStatus());
          Message message;
          auto status = message->initStatus();
          status.setProblem(answer.error().reason);
          auto self = status.initActors(1)[0];
          self.setName(ports_.name());
          self.setUp(true);
          self.setProcessId(ports_.process_id());
          use(status);
        });
  }

  void send_on(const Exchange& exchange, wire::Found::Reader found, const std::string& target) {
    send_to(exchange, least_loaded(found.getNetworkNodes()), target);
  }

  static void send_to(const Exchange& exchange, const NodeConfig* node, const std::string& target) {
    if (!node) return respond_error(exchange, {Cause::UNAVAILABLE, "no network node is up"});
    redirect(exchange, url_of(*node, exchange->request()) + target);
  }

  // Loads are a heartbeat old, so the clients that we have sent since then count too.
  const NodeConfig* least_loaded(capnp::List<wire::Found::Load>::Reader loads) {
    const NodeConfig* best = nullptr;
    for (const auto reported : loads) {
      const NodeConfig* node = config_.find_node(reported.getName().cStr());
      if (!node) continue;
      Load& load = loads_[node->name];
      if (ports_.now() >= load.stale_at)
        load = {reported.getLoad(), ports_.now() + config_.heartbeat()};
      if (!best || load.estimate < loads_[best->name].estimate) best = node;
    }
    if (best) ++loads_[best->name].estimate;
    return best;
  }

  // A node that listens on every address is reached by the one that the client reached us by.
  static std::string url_of(const NodeConfig& node, const HttpRequest& request) {
    if (!node.advertise.empty()) return node.advertise;
    std::string_view host = request.header("host");
    if (!node.http.is_wildcard() || host.empty()) return "http://" + node.http.text();
    if (!host.ends_with(']')) host = host.substr(0, host.rfind(':'));
    return fmt::format("http://{}:{}", host, node.http.port);
  }

  struct Load {
    uint32_t estimate = 0;
    Time stale_at{};
  };

  Ports& ports_;
  const Config& config_;
  Access access_;
  WatchLinks links_;
  Membership membership_;
  Calls calls_;
  FaultDesk faults_;
  std::map<std::string, Load> loads_;
};

}  // namespace

std::unique_ptr<Role> make_service_gateway(Ports& ports, const Config& config,
                                           const std::string& token) {
  return std::make_unique<ServiceGateway>(ports, config, token);
}

}  // namespace nadcast
