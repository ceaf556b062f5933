#include "network_node/playing/switch_attempt.hpp"

#include "media/timeline.hpp"

namespace nadcast {
namespace {

// In streams. The viewer has two for as long as the old one bridges a gap.
constexpr uint32_t kRoomForLongChangeover = 16;

}  // namespace

SwitchAttempt::SwitchAttempt(ReadContext& context, std::vector<Choice> choices, Task on_changed)
    : context_(context), choices_(std::move(choices)), on_changed_(std::move(on_changed)) {
  timer_.after(context_.admission_time(), [this] { give_up(); });
  ask_for_next();
}

void SwitchAttempt::ask_for_next() {
  ask(choices_[tried_++].request);
}

void SwitchAttempt::ask(const Ticket::Request& request) {
  ticket_ = std::make_unique<Ticket>(context_.tickets, static_cast<Holder&>(*this), request);
}

void SwitchAttempt::on_late_slot(int64_t rounds, uint32_t room) {
  const Choice& choice = choices_[tried_ - 1];
  Ticket::Request further = choice.request;
  const bool is_first_try = ticket_->first_unit() == further.first_unit;
  further.first_unit += static_cast<Unit>(std::max<int64_t>(choice.lap - rounds, 1));
  further.replaces = ticket_->id();
  if (!is_first_try || room < kRoomForLongChangeover ||
      further.first_unit > choice.furthest_first_unit)
    return give_up();
  ask(further);
}

void SwitchAttempt::on_admitted(wire::StreamAdmitted::Reader admitted, bool /*is_new*/) {
  if (granted_) return;
  const Choice& choice = choices_[tried_ - 1];
  const Duration round = context_.clock.round_length();
  const Time begins = context_.clock.start_of(Schedule::from(admitted.getSchedule()).first_round);
  // The old stream's head is its unit of the next round.
  const Time in_time = began_ + round * (kLongestWaitForSlot / round + 1 + ticket_->first_unit() -
                                         choice.request.first_unit);
  if (begins > in_time)
    return on_late_slot((begins - in_time + round - 1us) / round, admitted.getRoomForStreams());
  granted_ = choice.request.title;
  // A player that plays on asks again within a segment.
  timer_.after(kLongestSegment, [this] { give_up(); });
  Task{on_changed_}();
}

void SwitchAttempt::on_refused(const Error& /*error*/) {
  if (granted_ || tried_ == choices_.size()) return give_up();
  ask_for_next();
}

void SwitchAttempt::give_up() {
  timer_.cancel();
  granted_.reset();
  if (ticket_) std::exchange(ticket_, nullptr)->give_up();
  Task{on_changed_}();
}

}  // namespace nadcast
