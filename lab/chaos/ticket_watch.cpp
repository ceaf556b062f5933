#include "lab/chaos/ticket_watch.hpp"

#include "network_node/reading/ticket.hpp"

namespace nadcast::chaos {

void TicketWatch::on_message(const SentMessage& sent) {
  using Type = wire::Envelope;
  const bool holds_tickets =
      sent.from.find("net") != std::string::npos || is_direct_client(sent.from);
  if (sent.type != Type::REQUEST_STREAM && sent.type != Type::STREAM_ADMITTED &&
      (sent.type != Type::HEARTBEAT || !holds_tickets)) {
    return;
  }
  capnp::FlatArrayMessageReader reader(as_words(sent.packet.envelope));
  const auto message = reader.getRoot<wire::Envelope>();
  if (message.isRequestStream()) return on_request(sent, message.getRequestStream());
  if (message.isStreamAdmitted()) {
    const uint64_t ticket = message.getStreamAdmitted().getTicket();
    if (const auto found = requests_.find(ticket); found != requests_.end()) {
      found->second.was_admitted = true;
      found->second.least_room =
          std::min(found->second.least_room, message.getStreamAdmitted().getRoomForStreams());
    }
    return end(ticket, sent.time);
  }

  // One that is no longer listed was given up, or died with its node.
  std::set<uint64_t> unlisted = open_;
  for (const auto ticket : message.getHeartbeat().getNetwork().getTickets())
    unlisted.erase(ticket.getId());
  for (const uint64_t ticket : unlisted) {
    if (requests_.at(ticket).node == sent.from) end(ticket, sent.time);
  }
}

std::vector<Period> TicketWatch::waits_of(uint64_t viewer, Time now, Duration round_trip) const {
  std::vector<Period> periods;
  for (const auto& [ticket, request] : requests_) {
    const Period period{request.from, request.until.value_or(now)};
    if (request.viewer == viewer && request.is_returning &&
        period.until - period.from >= kAdmissionTime + 2 * round_trip)
      periods.push_back(period);
  }
  return periods;
}

bool TicketWatch::has_jumped_the_queue(uint64_t viewer) const {
  bool was_admitted = false;
  for (const auto& [ticket, request] : requests_) {
    if (request.viewer != viewer || !request.was_admitted) continue;
    if (!request.is_returning) return false;
    was_admitted = true;
  }
  return was_admitted;
}

uint32_t TicketWatch::least_room(uint64_t viewer, Time since) const {
  uint32_t least = UINT32_MAX;
  for (const auto& [ticket, request] : requests_) {
    if (request.viewer == viewer && request.from >= since)
      least = std::min(least, request.least_room);
  }
  return least;
}

void TicketWatch::on_request(const SentMessage& sent, wire::RequestStream::Reader request) {
  Time from = sent.time - Duration(request.getWaitedUs());
  // A viewer who waits asks anew whenever the slack has moved it on.
  if (open_.contains(request.getReplaces())) {
    from = requests_.at(request.getReplaces()).from;
    end(request.getReplaces(), sent.time);
  }
  Request& noted =
      requests_.try_emplace(request.getTicket(), sent.from, request.getViewer(), false, from)
          .first->second;
  noted.is_returning = request.getReturning();
  noted.until.reset();
  open_.insert(request.getTicket());
}

void TicketWatch::end(uint64_t ticket, Time now) {
  if (open_.erase(ticket) > 0) requests_.at(ticket).until = now;
}

}  // namespace nadcast::chaos
