#include "cluster/dry_run/dry_run.hpp"
#include "http/play_path.hpp"
#include "http/responses.hpp"

namespace nadcast {
namespace {

// It is admitted like any other, gets an empty playlist, and keeps its ticket until its stream has
// reached the end of the title. If it is given a `playable`, it has a window for the stripes.
class DryViewer final : private Ticket::Holder {
 public:
  DryViewer(ReadContext& context, Exchange exchange, const Ticket::Request& request,
            PlayableRef playable, Task on_left)
      : context_(context),
        on_left_(std::move(on_left)),
        exchange_(std::move(exchange)),
        playable_(std::move(playable)),
        ticket_(context_.tickets, *this, request),
        timer_(context_.ports.clock()),
        window_timer_(context_.ports.clock()) {
    timer_.after(context_.longest_wait(),
                 [this] { on_refused(ticket_.why_unserved(context_.settings)); });
  }

 private:
  void on_admitted(wire::StreamAdmitted::Reader admitted, bool /*is_new*/) override {
    if (exchange_) respond(std::exchange(exchange_, nullptr), 200, kPlaylistType, "#EXTM3U\n");
    const Schedule schedule = Schedule::from(admitted.getSchedule());
    timer_.at(context_.clock.start_of(schedule.round_of(admitted.getEndUnit())),
              [this] { leave(); });
    if (!playable_) return;
    window_ = std::make_shared<Window>(context_, playable_->level, context_.settings.round());
    window_->follow(schedule);
    move_window(schedule);
  }

  void move_window(const Schedule& schedule) {
    constexpr int kRoundsKept = 16;
    const int64_t oldest =
        std::max<int64_t>(schedule.unit_in(context_.clock.round()) - kRoundsKept, 0);
    window_->retain(static_cast<Unit>(oldest), playable_->level->map.units());
    window_timer_.after(kRoundsKept * context_.settings.round(),
                        [this, schedule] { move_window(schedule); });
  }

  void on_refused(const Error& error) override {
    if (exchange_) respond_error(exchange_, error);
    leave();
  }

  void on_stream_lost() override { leave(); }

  void leave() {
    ticket_.give_up();
    Task{on_left_}();
  }

  ReadContext& context_;
  Task on_left_;
  Exchange exchange_;
  PlayableRef playable_;
  std::shared_ptr<Window> window_;
  Ticket ticket_;
  Timer timer_;
  Timer window_timer_;
};

// Files are served as ever.
class DryPlayback : public Playback {
 public:
  DryPlayback(ReadContext& context, Calls& calls)
      : Playback(context, calls, map_levels), reads_(context) {}

  size_t load() const override { return Playback::load() + dry_viewers_.size(); }

  void serve(const Exchange& exchange, const Target& target) override {
    if (target.path[0] == "files") return Playback::serve(exchange, target);
    if (!target.matches({"play", "*", "*", "*", kHlsFile}))
      return respond_error(exchange,
                           {Cause::CONFLICT, "no video moves while \"deliveries\" is false"});
    const auto title = title_in(target);
    const auto path = ViewerPath::parse(target);
    if (!title || !path || path->start.count() > UINT32_MAX) return respond_no_route(exchange);
    if (exchange->request().method == "HEAD") return respond(exchange, 200, kPlaylistType, "");
    Ticket::Request request{*title, static_cast<Unit>(path->start / reads_.settings.round())};
    request.viewer = path->viewer;
    const auto sizes = std::static_pointer_cast<SizesForBytes>(reads_.ports.filter);
    if (!sizes || !reads_.settings.chooses_sources()) return add(exchange, request, nullptr);
    manifests().with_title(request.title, [=, this](const Result<PlayableRef>& playable) mutable {
      if (!playable) return respond_error(exchange, playable.error());
      sizes->levels[(*playable)->title().id] = (*playable)->level;
      // It has no player to ask for the part of a stripe that is due at once.
      request.first_unit -= request.first_unit % (*playable)->title().layout.data_shards();
      add(exchange, request, *playable);
    });
  }

 private:
  void add(const Exchange& exchange, const Ticket::Request& request, const PlayableRef& playable) {
    if (dry_viewers_.size() >= reads_.settings.max_viewers)
      return respond_error(exchange, node_is_full());
    const uint64_t number = ++arrivals_;
    dry_viewers_.try_emplace(number, reads_, exchange, request, playable,
                             [this, number] { dry_viewers_.erase(number); });
  }

  ReadContext& reads_;
  std::map<uint64_t, DryViewer> dry_viewers_;
  uint64_t arrivals_ = 0;
};

}  // namespace

std::unique_ptr<Role> make_dry_network_node(Ports& ports, NetworkSettings settings,
                                            const std::string& token,
                                            std::vector<std::string> other_managers,
                                            bool rehearses) {
  settings.takes_outlines = true;
  settings.takes_recordings = false;
  if (rehearses) ports.filter = std::make_shared<SizesForBytes>();
  return make_network_node(ports, settings, token, std::move(other_managers),
                           Playback::make<DryPlayback>);
}

}  // namespace nadcast
