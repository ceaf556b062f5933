#include "network_node/reading/allowance.hpp"

namespace nadcast {
namespace {

constexpr Duration kAskAgainAfter = 5s;

}  // namespace

Allowance::Allowance(ReadContext& context, TitleId title, const Demand& demand, bool returning,
                     OnAnswer on_answer, uint64_t viewer)
    : context_(context),
      title_(title),
      demand_(demand),
      returning_(returning),
      viewer_(viewer),
      on_answer_(std::move(on_answer)),
      timer_(context.ports.clock()) {
  ask();
  if (!returning) wait_as_newcomer();
}

void Allowance::wait_as_newcomer() {
  returning_ = false;
  timer_.after(context_.longest_wait(),
               [this] { on_refused(ticket_->why_unserved(context_.settings)); });
}

void Allowance::give_up() {
  timer_.cancel();
  release_link();
  if (ticket_) std::exchange(ticket_, nullptr)->give_up();
}

void Allowance::ask() {
  ticket_ = std::make_unique<Ticket>(
      context_.tickets, static_cast<Holder&>(*this),
      Ticket::Request{
          .title = title_, .returning = returning_, .demand = demand_, .viewer = viewer_});
}

void Allowance::on_admitted(wire::StreamAdmitted::Reader admitted, bool is_new) {
  if (!is_new) return;
  timer_.cancel();
  returning_ = true;
  book_link(StreamId{admitted.getSchedule().getStream()});
  on_answer_(StreamId{admitted.getSchedule().getStream()});
}

void Allowance::book_link(StreamId stream) {
  release_link();
  stream_ = stream;
  if (demand_.writes || !context_.link.is_needed()) return;
  if (context_.booked_links
          .try_emplace(stream, context_.ports.clock(), context_.settings.round(),
                       demand_.all_bytes())
          .second)
    context_.stream_bytes += demand_.all_bytes();
}

void Allowance::release_link() {
  if (context_.booked_links.erase(stream_) > 0) context_.stream_bytes -= demand_.all_bytes();
}

void Allowance::on_refused(const Error& error) {
  // One that nobody has used is not to come back by itself.
  if (ticket_ && ticket_->is_unused()) returning_ = false;
  give_up();
  returning_ ? timer_.after(kAskAgainAfter, [this] { ask(); }) : OnAnswer{on_answer_}(fail(error));
}

}  // namespace nadcast
