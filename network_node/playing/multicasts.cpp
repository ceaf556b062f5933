#include "network_node/playing/multicasts.hpp"

#include <fmt/core.h>

#include "http/responses.hpp"

namespace nadcast {
namespace {

constexpr std::string_view kM3uType = "audio/x-mpegurl";

Result<> check_fits_mpeg_ts(const Playable& playable) {
  if (playable.title().is_live())
    return fail(Cause::CONFLICT, "a recording is multicast only once it has ended");
  for (const auto track : playable.presentation().getTracks()) {
    const std::string_view codec = track.getCodec().cStr();
    const auto begins = [&](std::string_view family) { return codec.starts_with(family); };
    if (std::ranges::none_of(std::array{"av01", "vp09", "flac", "fLaC"}, begins)) continue;
    return fail(Cause::CONFLICT,
                fmt::format("MPEG-TS cannot carry {}; put the title with --transcode", codec));
  }
  return {};
}

}  // namespace

class Multicasts::Viewer final : private Ticket::Holder {
 public:
  Viewer(Multicasts& all, Exchange exchange, PlayableRef of, uint64_t offset)
      : playable(std::move(of)),
        start_offset(offset),
        ticket(all.context_.tickets, *this,
               {playable->title().id, playable->level->map.unit_at(offset)}),
        all_(all),
        exchange_(std::move(exchange)),
        timer_(all.context_.ports.clock()) {
    timer_.after(all.context_.longest_wait(),
                 [this] { on_refused(ticket.why_unserved(all_.settings_)); });
    exchange_->on_hang_up([&all, id = ticket.id()] {
      all.dismiss(
          [id](const Viewer& viewer) { return viewer.exchange_ && viewer.ticket.id() == id; });
    });
  }

  void refuse_if_waiting(const Error& error) const {
    if (exchange_) respond_error(exchange_, error);
  }

  PlayableRef playable;
  uint64_t start_offset;
  Ticket ticket;
  StreamId stream{};

 private:
  void on_admitted(wire::StreamAdmitted::Reader admitted, bool is_new) override {
    if (!is_new || !exchange_) return;
    const Schedule schedule = Schedule::from(admitted.getSchedule());
    const Result<Endpoint> group = all_.send(*this, schedule);
    if (!group) return on_refused(group.error());
    stream = schedule.stream;
    timer_.cancel();
    respond(std::exchange(exchange_, nullptr), 200, kM3uType,
            fmt::format("udp://@{}\n", group->text()));
  }

  void on_refused(const Error& error) override {
    refuse_if_waiting(error);
    all_.dismiss([this](const Viewer& viewer) { return &viewer == this; });
  }

  void on_stream_lost() override {
    if (const auto found = all_.sending_.find(stream); found != all_.sending_.end())
      found->second.channel->on_stream_lost();
    on_refused({Cause::UNAVAILABLE, "the stream was lost"});
  }

  Multicasts& all_;
  Exchange exchange_;
  Timer timer_;
};

Multicasts::Multicasts(ReadContext& context, const NetworkSettings& settings)
    : context_(context), settings_(settings) {}

Multicasts::~Multicasts() = default;

void Multicasts::serve(const Exchange& exchange, const PlayableRef& playable,
                       uint64_t start_offset) {
  if (const Result<> fits = check_fits_mpeg_ts(*playable); !fits)
    return respond_error(exchange, fits.error());
  if (exchange->request().method == "HEAD") return respond(exchange, 200, kM3uType, "");
  if (viewers_.size() >= settings_.max_viewers) return respond_error(exchange, node_is_full());
  viewers_.push_back(std::make_unique<Viewer>(*this, exchange, playable, start_offset));
}

void Multicasts::on_title_removed(TitleId title) {
  dismiss([&](const Viewer& viewer) {
    if (viewer.playable->title().id != title) return false;
    viewer.refuse_if_waiting(title_removed());
    sending_.erase(viewer.stream);
    return true;
  });
}

Result<Endpoint> Multicasts::send(const Viewer& viewer, const Schedule& schedule) {
  const StreamId id = schedule.stream;
  if (const auto found = sending_.find(id); found != sending_.end()) return found->second.group;
  const std::optional<Endpoint> group = free_group();
  if (!group) {
    return fail(
        Cause::UNAVAILABLE,
        fmt::format("this network node's {} multicast groups are in use", kGroupsPerNetworkNode));
  }
  const Time shown =
      context_.clock.start_of(schedule.first_round) + Channel::delay_of(*viewer.playable, context_);
  auto sink = context_.ports.multicast(*group, shown - context_.ports.now());
  if (!sink) return fail(sink.error());
  const auto on_ended = [this, id] {
    dismiss([id](const Viewer& each) { return each.stream == id; });
    sending_.erase(id);
  };
  sending_[id] = {
      *group, std::make_unique<Channel>(context_, viewer.playable, schedule, viewer.start_offset,
                                        std::move(*sink), on_ended)};
  return *group;
}

// In turn, so that a receiver which stays joined does not soon see another title.
std::optional<Endpoint> Multicasts::free_group() {
  for (uint32_t tries = 0; tries < kGroupsPerNetworkNode; ++tries) {
    Endpoint group = settings_.multicast_group(groups_used_++ % kGroupsPerNetworkNode);
    const auto has_it = [&](const auto& entry) { return entry.second.group == group; };
    if (std::ranges::none_of(sending_, has_it)) return group;
  }
  return {};
}

void Multicasts::dismiss(const std::function<bool(const Viewer&)>& is_meant) {
  std::erase_if(viewers_, [&](const std::unique_ptr<Viewer>& viewer) {
    if (!is_meant(*viewer)) return false;
    viewer->ticket.give_up();
    return true;
  });
}

}  // namespace nadcast
