#include "gateway/network_node/dry_viewers.hpp"

#include "gateway/http/responses.hpp"

namespace nadcast {

class DryViewers::Viewer final : private Ticket::Holder {
 public:
  Viewer(DryViewers& all, uint64_t number, Exchange exchange, const Ticket::Request& request)
      : all_(all),
        number_(number),
        exchange_(std::move(exchange)),
        ticket_(all.tickets_, *this, request),
        timer_(all.ports_.clock()) {
    timer_.after(longest_wait(all.config_),
                 [this] { on_refused(cluster_is_full(all_.config_.max_wait_s)); });
  }

 private:
  void on_admitted(wire::StreamAdmitted::Reader admitted, bool /*is_new*/) override {
    if (exchange_) respond(std::exchange(exchange_, nullptr), 200, kPlaylistType, "#EXTM3U\n");
    const Round end = Schedule::from(admitted.getSchedule()).round_of(admitted.getEndUnit());
    timer_.at(all_.clock_.start_of(end), [this] { leave(); });
  }

  void on_refused(const Error& error) override {
    if (exchange_) respond_error(exchange_, error);
    leave();
  }

  void on_stream_lost() override { leave(); }

  void leave() {
    ticket_.give_up();
    all_.viewers_.erase(uint64_t{number_});
  }

  DryViewers& all_;
  uint64_t number_;
  Exchange exchange_;
  Ticket ticket_;
  Timer timer_;
};

DryViewers::DryViewers(Ports& ports, const Config& config, const ClusterClock& clock,
                       Tickets& tickets)
    : ports_(ports), config_(config), clock_(clock), tickets_(tickets) {}

DryViewers::~DryViewers() = default;

void DryViewers::serve(const Exchange& exchange, const Target& target) {
  if (!target.matches({"play", "*", "*", "*", "master.m3u8"})) {
    return respond_error(exchange,
                         {Cause::CONFLICT, "no video moves while \"deliveries\" is false"});
  }
  const auto title = parse_number<uint64_t>(target.path[1], 16);
  const auto start_ms = parse_number<uint32_t>(target.path[3]);
  if (!title || !start_ms) return respond_no_route(exchange);
  if (exchange->request().method == "HEAD") return respond(exchange, 200, kPlaylistType, "");
  if (viewers_.size() >= config_.max_viewers) return respond_error(exchange, node_is_full());

  const Ticket::Request request{TitleId{*title}, static_cast<Unit>(*start_ms / config_.round_ms)};
  const uint64_t number = ++arrivals_;
  viewers_[number] = std::make_unique<Viewer>(*this, number, exchange, request);
}

}  // namespace nadcast
