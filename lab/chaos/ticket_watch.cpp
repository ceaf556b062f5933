#include "lab/chaos/ticket_watch.hpp"

#include "gateway/network_node/reading/ticket.hpp"

namespace nadcast::chaos {

void TicketWatch::on_message(const SentMessage& sent) {
  using Type = wire::Envelope;
  if (sent.type != Type::REQUEST_STREAM && sent.type != Type::STREAM_ADMITTED &&
      (sent.type != Type::HEARTBEAT || !sent.from.starts_with("net"))) {
    return;
  }
  capnp::FlatArrayMessageReader reader(as_words(sent.packet.envelope));
  const auto message = reader.getRoot<wire::Envelope>();
  if (message.isStreamAdmitted()) return end(message.getStreamAdmitted().getTicket(), sent.time);
  if (message.isRequestStream()) {
    const auto request = message.getRequestStream();
    Time from = sent.time - Duration(request.getWaitedUs());
    // A viewer who waits asks anew whenever the slack has moved it on.
    if (const auto old = waits_.find(request.getReplaces());
        old != waits_.end() && !old->second.until)
      from = waits_.extract(old).mapped().from;
    if (request.getReturning())
      waits_.try_emplace(request.getTicket(), sent.from, from).first->second.until.reset();
    return;
  }
  // One that is no longer listed was given up, or died with its node.
  std::set<uint64_t> listed;
  for (const auto ticket : message.getHeartbeat().getNetwork().getTickets())
    listed.insert(ticket.getId());
  for (const auto& [ticket, wait] : waits_) {
    if (wait.node == sent.from && !wait.until && !listed.contains(ticket)) end(ticket, sent.time);
  }
}

std::vector<Period> TicketWatch::waits_on(const std::string& node, Time now) const {
  std::vector<Period> periods;
  for (const auto& [ticket, wait] : waits_) {
    const Period period{wait.from, wait.until.value_or(now)};
    if (wait.node == node && period.until - period.from >= kAdmissionTime)
      periods.push_back(period);
  }
  return periods;
}

void TicketWatch::end(uint64_t ticket, Time now) {
  const auto wait = waits_.find(ticket);
  if (wait != waits_.end() && !wait->second.until) wait->second.until = now;
}

}  // namespace nadcast::chaos
