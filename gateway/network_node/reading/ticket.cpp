#include "gateway/network_node/reading/ticket.hpp"

#include <fmt/core.h>

namespace nadcast {

void Tickets::on_admitted(wire::StreamAdmitted::Reader admitted) {
  Entry* entry = find(TicketId{admitted.getTicket()});
  if (!entry) return;
  const StreamId stream{admitted.getSchedule().getStream()};
  entry->ticket->holder_.on_admitted(admitted, std::exchange(entry->stream, stream) != stream);
}

void Tickets::on_refused(wire::StreamRefused::Reader refused) {
  if (const Entry* entry = find(TicketId{refused.getTicket()}))
    entry->ticket->holder_.on_refused(Error::from(refused.getRefusal()));
}

void Tickets::on_lost(TicketId id) {
  const Entry* entry = find(id);
  if (!entry) return;
  const Ticket& ticket = *entry->ticket;
  ticket.is_waiting() ? ticket.send_request() : ticket.holder_.on_stream_lost();
}

void Tickets::report(wire::NetworkReport::Builder report) const {
  auto list = report.initTickets(count_of(entries_));
  for (unsigned i = 0; i < list.size(); ++i) {
    auto ticket = list[i];
    ticket.setId(raw(entries_[i].id));
    ticket.setStream(raw(entries_[i].stream));
  }
}

std::vector<Tickets::Entry>::iterator Tickets::place_of(TicketId id) {
  return std::ranges::lower_bound(entries_, id, {}, &Entry::id);
}

Tickets::Entry* Tickets::find(TicketId id) {
  const auto place = place_of(id);
  return place != entries_.end() && place->id == id ? &*place : nullptr;
}

Ticket::Ticket(Tickets& tickets, Holder& holder, const Request& request)
    : tickets_(tickets),
      holder_(holder),
      request_(request),
      id_(TicketId{tickets.ports_.random_id()}),
      asked_(tickets.ports_.now()) {
  tickets.entries_.insert(tickets.place_of(id_), {id_, {}, this});
  send_request();
}

void Ticket::ask_to_jump(const Schedule& schedule) const {
  Message message;
  auto jump = message->initJumpStream();
  jump.setTicket(raw(id_));
  schedule.write_to(jump.initSchedule());
  tickets_.ports_.send(tickets_.file_manager_, message);
}

void Ticket::give_up() const {
  Message message;
  message->setEndStream(raw(id_));
  tickets_.ports_.send(tickets_.file_manager_, message);
}

void Ticket::send_request() const {
  Message message;
  auto request = message->initRequestStream();
  request.setTicket(raw(id_));
  request.setTitle(raw(request_.title));
  request.setFirstUnit(request_.first_unit);
  request.setReturning(request_.returning);
  if (request_.demand) request_.demand->write_to(request.initDemand());
  request.setReplaces(raw(request_.replaces));
  request.setWaitedUs((tickets_.ports_.now() - asked_).count());
  tickets_.ports_.send(tickets_.file_manager_, message);
}

Duration longest_wait(const Config& config) {
  return std::max(from_seconds(config.max_wait_s), kAdmissionTime);
}

Error node_is_full() {
  return {Cause::UNAVAILABLE, "this network node has as many viewers as max_viewers allows"};
}

Error cluster_is_full(double max_wait_s) {
  return {Cause::UNAVAILABLE,
          fmt::format("the cluster is full: no room for a stream within {} s", max_wait_s)};
}

}  // namespace nadcast
