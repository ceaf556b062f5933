#include "network_node/playing/step_up.hpp"

namespace nadcast {

StepUp::StepUp(ReadContext& context, std::vector<Ticket::Request> requests, OnEnded on_ended)
    : context_(context), requests_(std::move(requests)), on_ended_(std::move(on_ended)) {
  // The player is waiting for a segment.
  timer_.after(context_.admission_time(), [this] { give_up(); });
  ask();
}

void StepUp::ask() {
  ticket_ =
      std::make_unique<Ticket>(context_.tickets, static_cast<Holder&>(*this), requests_[tried_++]);
}

void StepUp::on_admitted(wire::StreamAdmitted::Reader /*admitted*/, bool /*is_new*/) {
  OnEnded{on_ended_}(requests_[tried_ - 1].title);
}

void StepUp::on_refused(const Error& /*error*/) {
  tried_ < requests_.size() ? ask() : OnEnded{on_ended_}(std::nullopt);
}

void StepUp::give_up() {
  ticket_->give_up();
  OnEnded{on_ended_}(std::nullopt);
}

}  // namespace nadcast
