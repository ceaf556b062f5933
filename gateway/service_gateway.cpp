#include "gateway/service_gateway.hpp"

#include "gateway/console/console.hpp"
#include "gateway/fault_service.hpp"
#include "gateway/key_service.hpp"
#include "gateway/library_service.hpp"
#include "gateway/node_service.hpp"
#include "gateway/reports/reports.hpp"
#include "gateway/router.hpp"
#include "gateway/trace_relay.hpp"
#include "gateway/watch_service.hpp"
#include "http/access.hpp"
#include "http/api_json.hpp"
#include "http/node_urls.hpp"
#include "http/responses.hpp"
#include "http/url.hpp"

namespace nadcast {
namespace {

constexpr double kMostAnnounced = 1e9;

class ServiceGateway : public Role {
 public:
  ServiceGateway(Ports& ports, const GatewaySettings& settings, const std::string& token)
      : ports_(ports),
        settings_(settings),
        access_(token),
        watching_(ports, settings_, token, router_, replication_) {}

  void on_message(wire::Envelope::Reader message, const Bytes& /*payload*/) override {
    const bool is_unasked =
        message.isPulse() || message.isLease() || (message.isMap() && message.getCall() == 0);
    is_unasked ? clusters_.on_message(message) : calls_.on_message(message);
  }

  void on_http(const Exchange& exchange) override {
    if (answer_preflight(exchange)) return;
    const Target target = Target::parse(exchange->request().target);
    if (target.matches({"api", "titles", "*"})) return serve_title(exchange, target);
    if (target.matches({"api", "titles", "*", "demand"})) return announce(exchange, target);
    if (target.matches({"api", "titles", "*", "upload"})) return offer_upload(exchange, target);
    if (target.matches({"api", "titles", "*", "ladder"})) return put_ladder(exchange, target);
    if (target.matches({"api", "titles", "*", "rename"})) return rename(exchange, target);
    if (target.matches({"api", "titles", "*", "key"})) return serve_key(exchange, target);
    if (target.matches({"api", "files", "*"})) return serve_file(exchange, target);
    if (target.matches({"api", "faults"})) return serve_faults(exchange);
    if (target.matches({"api", "trace"})) return serve_trace(exchange);
    if (target.matches({"api", "events"})) return serve_events(exchange, target);
    if (target.matches({"api", "nodes"})) return serve_join(exchange, target);
    if (target.matches({"api", "retire"})) return serve_retire(exchange);
    if (!require_get(exchange)) return;
    if (target.matches({"watch", "*"})) return watching_.serve(exchange, target);
    if (target.matches({"api", "titles"}) || target.matches({"api", "files"}))
      return reports_.serve_catalog(exchange, target);
    if (target.matches({"api", "links", "*"})) return make_link(exchange, target);
    if (target.matches({"api", "direct", "*"})) return watching_.invite(exchange, target);
    if (target.matches({"api", "routes", "*"})) return serve_route(exchange, target.path[2]);
    if (target.matches({"api", "encoder"})) return keys_.admit_encoder(exchange);
    if (target.matches({"api", "access"}))
      return respond_json(exchange, 200,
                          access_json(access_.check(exchange->request()).has_value(), settings_));
    if (target.matches({"api", "status"}))
      return reports_.serve_status(exchange, target.parameter("streams") != "false");
    if (target.matches({"api", "overhead"})) return reports_.serve_overhead(exchange);
    if (target.matches({"healthz"})) return reports_.serve_health(exchange);
    if (target.matches({"metrics"})) return reports_.serve_metrics(exchange);
    if (target.matches({})) return serve_console(exchange, "index.html");
    if (target.matches({"console", "*"})) return serve_console(exchange, target.path[1]);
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

  void make_link(const Exchange& exchange, const Target& target) {
    if (require_token(exchange)) watching_.make_link(exchange, target);
  }

  // nginx takes any other refusal than 401 or 403 for a fault of its own.
  void serve_route(const Exchange& exchange, const std::string& name) const {
    const NodeConfig* node = settings_.map.all().find_node(name);
    if (!node || node->role != NodeRole::kNetwork)
      return respond_json(exchange, 403, error_json("there is no such network node"));
    HttpResponseHead head = make_head(200, "text/plain", 0);
    head.headers[std::string(kRouteHeader)] = route_to(*node, exchange->request());
    head.headers["Cache-Control"] = "max-age=2";
    respond(exchange, std::move(head));
  }

  void serve_title(const Exchange& exchange, const Target& target) {
    if (!is_get_or_head(exchange)) return put_or_delete(exchange, target);
    router_.with_title(exchange, target, target.path[2], {}, [exchange](const Place& place) {
      respond_json(exchange, 200, title_json(place.found()));
    });
  }

  void serve_file(const Exchange& exchange, Target target) {
    if (is_get_or_head(exchange)) return watching_.download(exchange, target, target.path[2]);
    target.query["mode"] = "file";
    put_or_delete(exchange, target);
  }

  void put_or_delete(const Exchange& exchange, const Target& target) {
    const std::string& method = exchange->request().method;
    if (method != "PUT" && method != "DELETE")
      return respond_wrong_method(exchange, "GET, HEAD, PUT, DELETE");
    if (!require_token(exchange)) return;
    method == "DELETE" ? library_.remove(exchange, target) : library_.put(exchange, target);
  }

  void offer_upload(const Exchange& exchange, const Target& target) {
    if (require_post(exchange) && require_token(exchange)) library_.offer_upload(exchange, target);
  }

  void rename(const Exchange& exchange, const Target& target) {
    if (require_post(exchange) && require_token(exchange)) library_.rename(exchange, target);
  }

  void put_ladder(const Exchange& exchange, const Target& target) {
    if (exchange->request().method != "PUT") return respond_wrong_method(exchange, "PUT");
    if (require_token(exchange)) library_.put_ladder(exchange, target);
  }

  void serve_key(const Exchange& exchange, const Target& target) {
    const std::string& method = exchange->request().method;
    if (method != "POST" && method != "DELETE")
      return respond_wrong_method(exchange, "POST, DELETE");
    if (!require_token(exchange)) return;
    method == "POST" ? keys_.make(exchange, target) : keys_.revoke(exchange, target.path[2]);
  }

  // So that a premiere is in every cluster before its viewers come.
  void announce(const Exchange& exchange, const Target& target) {
    if (!require_post(exchange) || !require_token(exchange)) return;
    const double viewers = parse_number<double>(target.parameter("viewers")).value_or(0);
    if (const bool within = viewers > 0 && viewers <= kMostAnnounced; !within)
      return respond_error(exchange, {Cause::INVALID, "viewers must be above 0, and at most 1e9"});
    router_.with_title(exchange, target, target.path[2], {}, [=, this](const Place& place) {
      replication_.note_viewers(place.found(), viewers);
      respond_json(exchange, 200, title_json(place.found()));
    });
  }

  void serve_join(const Exchange& exchange, const Target& target) {
    if (require_post(exchange)) nodes_.join(exchange, target);
  }

  void serve_retire(const Exchange& exchange) {
    if (require_post(exchange) && require_token(exchange)) nodes_.retire(exchange);
  }

  void serve_trace(const Exchange& exchange) {
    if (require_post(exchange) && require_token(exchange))
      relay_trace_call(exchange, settings_.map, calls_);
  }

  void serve_events(const Exchange& exchange, const Target& target) {
    if (is_get_or_head(exchange)) return events_.serve(exchange, target);
    if (exchange->request().method != "POST")
      return respond_wrong_method(exchange, "GET, HEAD, POST");
    if (require_token(exchange)) faults_.serve_notice(exchange);
  }

  void serve_faults(const Exchange& exchange) {
    if (is_get_or_head(exchange)) return faults_.list(exchange);
    if (exchange->request().method != "POST")
      return respond_wrong_method(exchange, "GET, HEAD, POST");
    if (require_token(exchange)) faults_.serve(exchange);
  }

  Ports& ports_;
  const GatewaySettings settings_;
  Access access_;

  Calls calls_{ports_};
  Clusters clusters_{ports_, settings_, calls_};
  Router router_{ports_, settings_, clusters_};
  Replication replication_{ports_, settings_, clusters_};
  Reports reports_{ports_, settings_, clusters_, replication_};
  EventFeed events_{ports_, settings_, calls_, clusters_};
  FaultService faults_{ports_, settings_, calls_, events_};
  NodeService nodes_{settings_, access_, clusters_};
  KeyService keys_{ports_, settings_, access_, clusters_, router_};
  LibraryService library_{ports_, settings_, access_, router_};
  WatchService watching_;
};

}  // namespace

std::unique_ptr<Role> make_service_gateway(Ports& ports, const GatewaySettings& settings,
                                           const std::string& token) {
  return std::make_unique<ServiceGateway>(ports, settings, token);
}

}  // namespace nadcast
