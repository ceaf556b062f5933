#include "network_node/network_node.hpp"

#include "http/node_urls.hpp"
#include "http/responses.hpp"
#include "http/watch_links.hpp"
#include "network_node/healing/heal_jobs.hpp"
#include "network_node/playout.hpp"
#include "network_node/storing/uploads.hpp"

namespace nadcast {
namespace {

class NetworkNode : public Role {
 public:
  NetworkNode(Ports& ports, const NetworkSettings& settings, const std::string& token,
              std::vector<std::string> other_managers, Playback::Make make_playback)
      : settings_(settings),
        other_managers_(std::move(other_managers)),
        links_(ports, token),
        playout_(ports, settings_, make_playback, [this](auto own) { report(own); }),
        healing_(
            {playout_.context(), playout_.calls(), playout_.playback().manifests(), settings_}),
        uploads_({playout_.context(), ports, settings_, playout_.calls(),
                  playout_.playback().manifests(), other_managers_},
                 token) {}

  void check(wire::Envelope::Reader message) const override { check_schedules(message); }

  void on_message(wire::Envelope::Reader message, const Bytes& payload) override {
    if (message.isWritten()) return on_written(message.getFrom(), message.getWritten());
    if (message.isHeal()) return healing_.on_order(message.getHeal());
    playout_.on_message(message, payload);
    if (message.isPulse() && playout_.membership().clock().aligned()) uploads_.serve_early_ones();
  }

  void on_http(const Exchange& exchange) override {
    if (answer_preflight(exchange)) return;
    Target target = Target::parse(exchange->request().target);
    remove_proxy_prefix(target);
    if (Uploads::is_route(target)) return uploads_.serve(exchange, target);
    if (!require_get(exchange)) return;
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
  void report(wire::NetworkReport::Builder report) {
    healing_.report(report);
    std::vector<TitleId> puts = healing_.targets();
    std::ranges::copy(uploads_.ids(), std::back_inserter(puts));
    write_ids(report.initPuts(count_of(puts)), puts);
    report.setLoad(report.getLoad() + static_cast<uint32_t>(uploads_.load()));
  }

  void on_written(const std::string& disk, wire::Written::Reader written) {
    playout_.context().disks.on_heard(disk);
    if (!uploads_.on_written(written)) healing_.on_written(written);
  }

  const NetworkSettings settings_;
  std::vector<std::string> other_managers_;
  WatchLinks links_;
  Playout playout_;
  HealJobs healing_;
  Uploads uploads_;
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
