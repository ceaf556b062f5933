#include "gateway/network_node/playing/dry_viewers.hpp"

#include "gateway/http/play_path.hpp"
#include "gateway/http/responses.hpp"

namespace nadcast {

class DryViewers::Viewer final : private Ticket::Holder {
 public:
  Viewer(DryViewers& all, uint64_t number, Exchange exchange, const Ticket::Request& request,
         PlayableRef playable)
      : all_(all),
        context_(all.context_),
        number_(number),
        exchange_(std::move(exchange)),
        playable_(std::move(playable)),
        ticket_(context_.tickets, *this, request),
        timer_(context_.ports.clock()),
        window_timer_(context_.ports.clock()) {
    timer_.after(context_.longest_wait(),
                 [this] { on_refused(ticket_.why_unserved(context_.config)); });
  }

 private:
  void on_admitted(wire::StreamAdmitted::Reader admitted, bool /*is_new*/) override {
    if (exchange_) respond(std::exchange(exchange_, nullptr), 200, kPlaylistType, "#EXTM3U\n");
    const Schedule schedule = Schedule::from(admitted.getSchedule());
    timer_.at(context_.clock.start_of(schedule.round_of(admitted.getEndUnit())),
              [this] { leave(); });
    if (!playable_) return;
    window_ = std::make_shared<Window>(context_, playable_->level, context_.config.round());
    window_->follow(schedule);
    move_window(schedule);
  }

  void move_window(const Schedule& schedule) {
    constexpr int kRoundsKept = 16;
    const int64_t oldest =
        std::max<int64_t>(schedule.unit_in(context_.clock.round()) - kRoundsKept, 0);
    window_->retain(static_cast<Unit>(oldest), playable_->level->map.units());
    window_timer_.after(kRoundsKept * context_.config.round(),
                        [this, schedule] { move_window(schedule); });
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
  ReadContext& context_;
  uint64_t number_;
  Exchange exchange_;
  PlayableRef playable_;
  std::shared_ptr<Window> window_;
  Ticket ticket_;
  Timer timer_;
  Timer window_timer_;
};

DryViewers::DryViewers(ReadContext& context, Manifests& manifests)
    : context_(context), manifests_(manifests) {}

DryViewers::~DryViewers() = default;

void DryViewers::serve(const Exchange& exchange, const Target& target) {
  if (!target.matches({"play", "*", "*", "*", kHlsFile})) {
    return respond_error(exchange,
                         {Cause::CONFLICT, "no video moves while \"deliveries\" is false"});
  }
  const auto title = title_in(target);
  const auto path = ViewerPath::parse(target);
  if (!title || !path || path->start.count() > UINT32_MAX) return respond_no_route(exchange);
  if (exchange->request().method == "HEAD") return respond(exchange, 200, kPlaylistType, "");
  const Config& config = context_.config;
  Ticket::Request request{*title, static_cast<Unit>(path->start / config.round())};
  if (!config.rehearse || !config.chooses_sources()) return add(exchange, request, nullptr);
  manifests_.with_title(request.title, [=, this](const Result<PlayableRef>& playable) mutable {
    if (!playable) return respond_error(exchange, playable.error());
    // It has no player to ask for the part of a stripe that is due at once.
    request.first_unit -= request.first_unit % (*playable)->title().layout.data_shards();
    add(exchange, request, *playable);
  });
}

void DryViewers::add(const Exchange& exchange, const Ticket::Request& request,
                     PlayableRef playable) {
  if (viewers_.size() >= context_.config.max_viewers)
    return respond_error(exchange, node_is_full());
  const uint64_t number = ++arrivals_;
  viewers_[number] =
      std::make_unique<Viewer>(*this, number, exchange, request, std::move(playable));
}

}  // namespace nadcast
