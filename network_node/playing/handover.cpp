#include "network_node/playing/handover.hpp"

namespace nadcast {
namespace {

constexpr Duration kLongestPause = 30s;

}  // namespace

// At random, as each viewer needs two slots for a moment.
void Handover::try_later() {
  if (ticket_) std::exchange(ticket_, nullptr)->give_up();
  timer_.after(Duration(context_.ports.random_id() % longest_pause_.count()),
               [this] { attempt(); });
  longest_pause_ = std::min(2 * longest_pause_, kLongestPause);
}

void Handover::attempt() {
  const std::optional<Schedule>& stream = window_.stream();
  if (!stream) return try_later();
  // One unit further, as the new stream may begin a round later. The slack gives what it skips.
  const Round next = context_.clock.first_round_after(2 * context_.round_trip());
  const int64_t first = std::max<int64_t>(stream->unit_in(next), stream->first_unit) + 1;
  if (first >= successor_->level->map.units()) return try_later();
  ticket_ = std::make_unique<Ticket>(context_.tickets, static_cast<Holder&>(*this),
                                     Ticket::Request{.title = successor_->title().id,
                                                     .first_unit = static_cast<Unit>(first),
                                                     .viewer = viewer_});
  timer_.after(context_.admission_time() + context_.clock.round_length(), [this] { try_later(); });
}

void Handover::on_admitted(wire::StreamAdmitted::Reader admitted, bool /*is_new*/) {
  const Schedule fresh = Schedule::from(admitted.getSchedule());
  const std::optional<Schedule>& old = window_.stream();
  if (!old || fresh.first_unit < old->unit_in(fresh.first_round)) return try_later();
  OnReady{on_ready_}(std::move(ticket_), admitted);
}

}  // namespace nadcast
