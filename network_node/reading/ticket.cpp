#include "network_node/reading/ticket.hpp"

#include <fmt/core.h>

namespace nadcast {
namespace {

// From one request to the next, until the first segment. Each track has two before that.
constexpr Duration kTimeToBegin = 1s;
constexpr int kMostTimesPutOff = 6;
constexpr Duration kShortestBetweenLooks = 100ms;
constexpr int kLossesThatAreNoChance = 3;
constexpr Duration kDelayReasonHoldsFor = 3s;
// No message overtakes another by more.
constexpr Duration kLongestReordering = 500ms;
// For a file manager of an earlier release that has been put back, and cannot ask.
constexpr uint64_t kReportsPerFullList = 64;

}  // namespace

void Tickets::on_admitted(wire::StreamAdmitted::Reader admitted) {
  Entry* entry = find(TicketId{admitted.getTicket()});
  if (!entry) return;
  const StreamId stream{admitted.getSchedule().getStream()};
  if (entry->stream != stream) {
    entry->ticket->admitted_ = ports_.now();
    ports_.trace(TraceKind::kCause, [&] {
      return TraceEvent{"seated",
                        "has stream " + short_id(raw(stream)),
                        {{entry->viewer}, {raw(entry->id)}, {raw(stream)}},
                        {},
                        entry->ticket->waited()};
    });
  }
  entry->ticket->holder_->on_admitted(admitted, std::exchange(entry->stream, stream) != stream);
}

void Tickets::on_refused(wire::StreamRefused::Reader refused) {
  const Entry* entry = find(TicketId{refused.getTicket()});
  if (!entry) return;
  Ticket& ticket = *entry->ticket;
  const Error error = Error::from(refused.getRefusal());
  switch (refused.getKind()) {
    case wire::StreamRefused::Kind::NOT_YET:
      ticket.last_delay_ = {ports_.now(), error};
      return;
    case wire::StreamRefused::Kind::NEVER_ADMITTED:
      if (!ticket.is_waiting() || !std::exchange(ticket.request_.returning, false)) return;
      ticket.send_request();
      return ticket.holder_->on_never_admitted();
    default:
      return ticket.holder_->on_refused(error);
  }
}

void Tickets::on_lost(TicketId id) {
  const Entry* entry = find(id);
  if (!entry) return;
  Ticket& ticket = *entry->ticket;
  if (ticket.is_waiting()) {
    if (++ticket.times_lost_ >= kLossesThatAreNoChance)
      ticket.last_delay_ = {
          ports_.now(),
          {Cause::UNAVAILABLE, "the request for a stream does not reach the file manager"}};
    return ticket.send_request();
  }
  // The heartbeat may have overtaken the request. If the stream is really lost, the next one tells.
  if (ports_.now() - ticket.admitted_ >= kLongestReordering) ticket.holder_->on_stream_lost();
}

void Tickets::list_all(bool is_wanted) {
  if (!std::exchange(lists_all_, is_wanted) && is_wanted) beat_();
}

void Tickets::report(wire::NetworkReport::Builder report) {
  const Time now = ports_.now();
  const bool is_brief = !lists_all_ && ++reports_ % kReportsPerFullList != 0;
  std::vector<const Entry*> listed;
  std::vector<TicketId> unused;
  uint64_t digest = 0;
  for (const Entry& entry : entries_) {
    const bool waits = entry.stream == StreamId{};
    if (!waits) digest ^= ticket_digest(entry.id, entry.stream);
    if (waits || !is_brief) listed.push_back(&entry);
    if (entry.unused_from <= now) unused.push_back(entry.id);
  }
  report.setIsBrief(is_brief);
  report.setTicketDigest(digest);
  report.setUnlistedTickets(count_of(entries_) - count_of(listed));
  auto list = report.initTickets(count_of(listed));
  for (unsigned i = 0; i < list.size(); ++i) {
    list[i].setId(raw(listed[i]->id));
    list[i].setStream(raw(listed[i]->stream));
    list[i].setViewer(listed[i]->viewer);
  }
  if (!unused.empty()) write_ids(report.initUnusedTickets(count_of(unused)), unused);
}

void Tickets::look_for_unused_at(Time time) {
  look_timer_.no_later_than(std::max(time, last_look_ + kShortestBetweenLooks),
                            [this] { look_for_unused(); });
}

// Viewers may be waiting for the room, so the news does not wait for the next heartbeat.
void Tickets::look_for_unused() {
  const Time since = std::exchange(last_look_, ports_.now());
  bool has_news = false;
  Time next = Time::max();
  for (const Entry& entry : entries_) {
    if (entry.unused_from > last_look_) {
      next = std::min(next, entry.unused_from);
    } else if (entry.unused_from > since) {
      has_news = true;
    }
  }
  if (next != Time::max()) look_for_unused_at(next);
  if (has_news) beat_();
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
      holder_(&holder),
      request_(request),
      id_(TicketId{tickets.ports_.random_id()}),
      asked_(tickets.ports_.now()) {
  tickets.entries_.insert(tickets.place_of(id_), {id_, {}, this, request.viewer});
  send_request();
}

Error Ticket::why_unserved(const NetworkSettings& settings) const {
  if (last_delay_ && tickets_.ports_.now() - last_delay_->first < kDelayReasonHoldsFor)
    return last_delay_->second;
  if (!was_sent_) return {Cause::UNAVAILABLE, tickets_.file_manager_ + " does not answer"};
  return {Cause::UNAVAILABLE, fmt::format("the cluster is full: no room for a stream within {} s",
                                          settings.max_wait_s)};
}

void Ticket::expect_use() {
  const Time unused_from = tickets_.ports_.now() + kTimeToBegin;
  tickets_.find(id_)->unused_from = unused_from;
  tickets_.look_for_unused_at(unused_from);
}

void Ticket::expect_use_later() {
  if (is_unused() && times_put_off_++ < kMostTimesPutOff) expect_use();
}

void Ticket::ask_to_jump(const Schedule& schedule, bool lacks_lead) const {
  Message message;
  auto jump = message->initJumpStream();
  jump.setTicket(raw(id_));
  schedule.write_to(jump.initSchedule());
  jump.setLacksLead(lacks_lead);
  tickets_.ports_.send(tickets_.file_manager_, message);
}

void Ticket::give_up() const {
  Message message;
  message->setEndStream(raw(id_));
  tickets_.ports_.send(tickets_.file_manager_, message);
}

void Ticket::send_request() {
  Message message;
  auto request = message->initRequestStream();
  request.setTicket(raw(id_));
  request.setTitle(raw(request_.title));
  request.setFirstUnit(request_.first_unit);
  request.setReturning(request_.returning);
  if (request_.demand) request_.demand->write_to(request.initDemand());
  request.setViewer(request_.viewer);
  request.setReach(request_.reach);
  request.setHeadStart(request_.head_start);
  request.setSwitches(request_.switches);
  request.setReplaces(raw(request_.replaces));
  request.setWaitedUs(waited().count());
  was_sent_ = tickets_.ports_.send(tickets_.file_manager_, message);
}

Error node_is_full() {
  return {Cause::UNAVAILABLE, "this network node has as many viewers as max_viewers allows"};
}

}  // namespace nadcast
