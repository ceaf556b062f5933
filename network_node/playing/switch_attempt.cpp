#include "network_node/playing/switch_attempt.hpp"

#include "media/timeline.hpp"

namespace nadcast {
namespace {

constexpr uint32_t kRoomToRegainLead = 16;  // In streams.

}  // namespace

SwitchAttempt::SwitchAttempt(ReadContext& context, std::vector<Ticket::Request> requests,
                             Task on_changed)
    : context_(context), requests_(std::move(requests)), on_changed_(std::move(on_changed)) {
  timer_.after(context_.admission_time(), [this] { give_up(); });
  ask();
}

void SwitchAttempt::ask() {
  ticket_ =
      std::make_unique<Ticket>(context_.tickets, static_cast<Holder&>(*this), requests_[tried_++]);
}

void SwitchAttempt::on_admitted(wire::StreamAdmitted::Reader admitted, bool /*is_new*/) {
  if (granted_) return;
  const Time begins = context_.clock.start_of(Schedule::from(admitted.getSchedule()).first_round);
  if (begins > context_.ports.now() + kLongestWaitForSlot &&
      admitted.getRoomForStreams() < kRoomToRegainLead)
    return give_up();
  granted_ = requests_[tried_ - 1].title;
  // A player that plays on asks again within a segment.
  timer_.after(kLongestSegment, [this] { give_up(); });
  Task{on_changed_}();
}

void SwitchAttempt::on_refused(const Error& /*error*/) {
  !granted_&& tried_ < requests_.size() ? ask() : give_up();
}

void SwitchAttempt::give_up() {
  timer_.cancel();
  granted_.reset();
  if (ticket_) std::exchange(ticket_, nullptr)->give_up();
  Task{on_changed_}();
}

}  // namespace nadcast
