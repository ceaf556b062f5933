#include "network_node/network_node.hpp"

#include <fmt/core.h>

#include "http/access.hpp"
#include "http/node_urls.hpp"
#include "http/put_query.hpp"
#include "http/responses.hpp"
#include "http/watch_links.hpp"
#include "http/write_checks.hpp"
#include "network_node/healing/heal_jobs.hpp"
#include "network_node/playout.hpp"
#include "network_node/storing/upload.hpp"

namespace nadcast {
namespace {

constexpr size_t kMaxUploads = 16;
constexpr size_t kMaxRecordings = 64;
constexpr Duration kWaitForClusterTime = 4s;

// Each has its own limit of puts under way.
struct PutClass {
  const char* name;
  size_t most;
};

const PutClass& class_of(bool is_recording, std::optional<uint64_t> file_bytes) {
  static constexpr PutClass kRecordings{"recordings", kMaxRecordings};
  static constexpr PutClass kSmallFiles{"puts of small files", 256};
  static constexpr PutClass kOthers{"puts", kMaxUploads};
  if (is_recording) return kRecordings;
  return file_bytes && *file_bytes <= kSmallFileBytes ? kSmallFiles : kOthers;
}

class NetworkNode : public Role {
 public:
  NetworkNode(Ports& ports, const NetworkSettings& settings, const std::string& token,
              std::vector<std::string> other_managers, Playback::Make make_playback)
      : ports_(ports),
        settings_(settings),
        other_managers_(std::move(other_managers)),
        access_(token),
        links_(ports, token),
        playout_(ports, settings_, make_playback, [this](auto own) { report(own); }),
        healing_(
            {playout_.context(), playout_.calls(), playout_.playback().manifests(), settings_}) {}

  void check(wire::Envelope::Reader message) const override { check_schedules(message); }

  void on_message(wire::Envelope::Reader message, const Bytes& payload) override {
    if (message.isWritten()) return on_written(message.getFrom(), message.getWritten());
    if (message.isHeal()) return healing_.on_order(message.getHeal());
    playout_.on_message(message, payload);
    if (message.isPulse() && clock().aligned()) resume_early_puts();
  }

  void on_http(const Exchange& exchange) override {
    if (answer_preflight(exchange)) return;
    Target target = Target::parse(exchange->request().target);
    remove_proxy_prefix(target);
    if (target.matches({"put", "*"}) && exchange->request().method == "PUT")
      return clock().aligned() ? put(exchange, target) : put_early(exchange, target);
    if (!require_get(exchange)) return;
    if (target.matches({"put", "*"})) return serve_progress(exchange, target.path[1]);
    const bool is_file = target.matches({"files", "*", "*"});
    if (!is_file && (target.path.size() < 2 || target.path[0] != "play"))
      return respond_no_route(exchange);
    if (settings_.signed_links) {
      const Result<std::string> title = links_.check_pass(target.path[1]);
      if (!title) return respond_error(exchange, title.error());
      target.path[1] = *title;
    }
    playout_.playback().serve(exchange, target);
  }

  void write_traffic(wire::Traffic::Builder report) const override {
    playout_.context().dispatcher.write_lateness(report);
  }

 private:
  const ClusterClock& clock() const { return playout_.membership().clock(); }

  void report(wire::NetworkReport::Builder report) {
    healing_.report(report);
    std::vector<TitleId> puts = healing_.targets();
    for (const auto& [number, upload] : uploads_) puts.push_back(upload->id());
    write_ids(report.initPuts(count_of(puts)), puts);
    report.setLoad(report.getLoad() + count_of(uploads_));
  }

  void on_written(const std::string& disk, wire::Written::Reader written) {
    playout_.context().disks.on_heard(disk);
    for (const auto& [number, upload] : uploads_) {
      if (raw(upload->id()) == written.getKey().getTitle()) return upload->on_written(written);
    }
    healing_.on_written(written);
  }

  Result<PutQuery> check_put(const HttpRequest& request, const Target& target) const {
    const std::string& name = target.path[1];
    const Result<> sound =
        access_.check_put(request, target.parameter("grant"), name, clock().now())
            .and_then([&] { return check_body_is_plain(request); })
            .and_then([&] { return check_preconditions(request, std::nullopt); });
    if (!sound) return fail(sound.error());
    if (Result<> valid = check_name(name); !valid) return fail(valid.error());
    if (request.body_size > settings_.max_upload_mb * kMiB) return fail(upload_too_large());
    Result<PutQuery> query = PutQuery::parse(target);
    const bool records = query && query->wish.is_recording;
    if (records && (settings_.unit_kb > 0 || !settings_.takes_recordings))
      return fail(
          Cause::CONFLICT,
          R"(a recording's pace is not known beforehand, so it needs "unit_kb" to be 0, and deliveries)");
    if (!query) return query;
    const PutClass& kind =
        class_of(records, query->wish.is_file ? request.body_size : std::nullopt);
    const auto is_alike = [&](const auto& entry) {
      const LayoutWish& wish = entry.second->wish();
      return &class_of(wish.is_recording, wish.is_file ? wish.bytes : std::nullopt) == &kind;
    };
    if (std::cmp_greater_equal(std::ranges::count_if(uploads_, is_alike), kind.most)) {
      return fail(Cause::UNAVAILABLE, fmt::format("{} has {} {} {}", ports_.name(), kind.most,
                                                  kind.name, kTooManyPuts));
    }
    return query;
  }

  // A grant's age cannot be told without the cluster's time, which a node lacks as it starts.
  void put_early(const Exchange& exchange, const Target& target) {
    if (!access_.issue_time(target.parameter("grant"), target.path[1]))
      return put(exchange, target);
    if (early_puts_.size() == kMaxUploads + kMaxRecordings) return refuse_as_starting(exchange);
    early_puts_.push_back(exchange);
    early_timer_.no_later_than(ports_.now() + kWaitForClusterTime, [this] {
      for (const Exchange& early : std::exchange(early_puts_, {})) refuse_as_starting(early);
    });
  }

  void resume_early_puts() {
    for (const Exchange& early : std::exchange(early_puts_, {})) on_http(early);
  }

  void refuse_as_starting(const Exchange& exchange) const {
    respond_error(exchange, {Cause::UNAVAILABLE,
                             fmt::format("{} has just started, and has yet to hear from {}",
                                         ports_.name(), playout_.membership().file_manager())});
  }

  void put(const Exchange& exchange, const Target& target) {
    Result<PutQuery> query = check_put(exchange->request(), target);
    if (!query) return respond_error(exchange, query.error());
    if (!query->wish.is_recording) query->wish.bytes = exchange->request().body_size;
    const uint64_t number = ++uploads_begun_;
    const auto upload = std::make_shared<Upload>(
        Upload::Context{playout_.context(), ports_, settings_, playout_.calls(), other_managers_},
        exchange,
        Upload::Request{target.path[1],
                        {query->mode, query->wish.is_recording, query->sidecars},
                        query->wish,
                        query->keep},
        [this, number] { uploads_.erase(number); });
    uploads_[number] = upload;
    upload->start();
  }

  void serve_progress(const Exchange& exchange, const std::string& name) {
    for (const auto& [number, upload] : uploads_) {
      if (upload->name() == name) return respond_json(exchange, 200, upload->progress_json());
    }
    // Not an error: whoever watches a put cannot help asking just before or after it.
    respond(exchange, make_head(204, kJsonType, 0));
  }

  Ports& ports_;
  const NetworkSettings settings_;
  std::vector<std::string> other_managers_;
  Access access_;
  WatchLinks links_;
  Playout playout_;
  HealJobs healing_;
  std::map<uint64_t, std::shared_ptr<Upload>> uploads_;
  uint64_t uploads_begun_ = 0;
  std::vector<Exchange> early_puts_;
  Timer early_timer_{ports_.clock()};
};

}  // namespace

std::unique_ptr<Role> make_network_node(Ports& ports, const NetworkSettings& settings,
                                        const std::string& token,
                                        std::vector<std::string> other_managers,
                                        Playback::Make make_playback) {
  return std::make_unique<NetworkNode>(ports, settings, token, std::move(other_managers),
                                       make_playback);
}

}  // namespace nadcast
