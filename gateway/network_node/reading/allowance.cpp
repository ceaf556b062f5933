#include "gateway/network_node/reading/allowance.hpp"

namespace nadcast {
namespace {

constexpr Duration kAskAgainAfter = 5s;

}  // namespace

Allowance::Allowance(ReadContext& context, TitleId title, const Demand& demand, bool returning,
                     OnAnswer on_answer)
    : context_(context),
      title_(title),
      demand_(demand),
      returning_(returning),
      on_answer_(std::move(on_answer)),
      timer_(context.ports.clock()) {
  ask();
  if (!returning)
    timer_.after(longest_wait(context.config),
                 [this] { on_refused(cluster_is_full(context_.config.max_wait_s)); });
}

void Allowance::give_up() {
  timer_.cancel();
  if (ticket_) std::exchange(ticket_, nullptr)->give_up();
}

void Allowance::ask() {
  ticket_ = std::make_unique<Ticket>(
      context_.tickets, static_cast<Holder&>(*this),
      Ticket::Request{.title = title_, .returning = returning_, .demand = demand_});
}

void Allowance::on_admitted(wire::StreamAdmitted::Reader admitted, bool is_new) {
  if (!is_new) return;
  timer_.cancel();
  returning_ = true;
  on_answer_(StreamId{admitted.getSchedule().getStream()});
}

void Allowance::on_refused(const Error& error) {
  give_up();
  returning_ ? timer_.after(kAskAgainAfter, [this] { ask(); }) : OnAnswer{on_answer_}(fail(error));
}

}  // namespace nadcast
