// The leases of tickets, which the heartbeats of network nodes renew.
#include <unordered_set>

#include "filemanager/admission/admission.hpp"

namespace nadcast {

void Admission::on_network_report(const std::string& from, wire::NetworkReport::Reader report) {
  // Such a node does not say who its viewers are.
  if (!knows_refusal_kinds(from)) viewers_.expect_strangers();
  for (const auto ticket : report.getTickets()) renew(from, ticket);
  const bool agrees = agrees_with(from, report);
  if (!agrees && !report.getIsBrief()) note_missing(from, report);
  holders_[from].renewed = ports_.now();
  if (agrees != report.getIsBrief()) send_list_tickets(from, !agrees);

  if (waiting_.viewers() == 0) return;
  for (const uint64_t unused : report.getUnusedTickets()) {
    if (tickets_.contains(TicketId{unused}))
      dismiss(TicketId{unused}, {Cause::UNAVAILABLE, "the player did not begin to play"});
  }
}

void Admission::ask_for_tickets(const std::string& from, wire::NetworkReport::Reader report) {
  if (report.getIsBrief() && !opened_) send_list_tickets(from, true);
}

void Admission::send_list_tickets(const std::string& node, bool is_wanted) {
  Message message;
  message->setListTickets(is_wanted);
  ports_.send(node, message);
}

// A ticket that waits on the node may have a stream here, as the news of that can be on its way.
bool Admission::agrees_with(const std::string& node, wire::NetworkReport::Reader report) {
  uint64_t digest = holders_[node].digest;
  for (const auto listed : report.getTickets()) {
    const auto known = tickets_.find(TicketId{listed.getId()});
    if (listed.getStream() == 0 && known != tickets_.end())
      digest ^= ticket_digest(known->first, known->second.stream);
  }
  return digest == report.getTicketDigest() && level_of(node) >= kRingLevel;
}

void Admission::note_missing(const std::string& node, wire::NetworkReport::Reader report) {
  std::unordered_set<TicketId> listed;
  for (const auto ticket : report.getTickets()) listed.insert(TicketId{ticket.getId()});
  for (auto& [id, ticket] : tickets_) {
    if (ticket.node != node || ticket.is_missing || listed.contains(id)) continue;
    ticket.is_missing = true;
    ticket.renewed = std::max(ticket.renewed, holders_[node].renewed);
  }
}

void Admission::renew(const std::string& from, wire::NetworkReport::Ticket::Reader report) {
  const TicketId id{report.getId()};
  if (const auto known = tickets_.find(id); known != tickets_.end()) {
    known->second.renewed = ports_.now();
    known->second.is_missing = false;
    if (StreamId{report.getStream()} != known->second.stream) send_schedule(id, false);
    return;
  }
  // A direct client is believed only if the stream is being sent to it.
  Stream* stream = streams_.find(StreamId{report.getStream()});
  if (stream &&
      (!is_direct_client(from) || std::ranges::count(stream->plan.destinations, from) > 0))
    return adopt(id, from, report.getViewer(), *stream);
  Message message;
  message->setStreamLost(raw(id));
  ports_.send(from, message);
}

// A viewer whom an earlier file manager admitted, or whose lease ran out too soon.
void Admission::adopt(TicketId id, const std::string& node, uint64_t number, Stream& stream) {
  // A heartbeat that crossed the viewer's move must not take it back from its new node.
  const ViewerId viewer = viewer_of(number, stream.title->family());
  const bool has_moved = viewers_.ticket_of(viewer) != TicketId{};
  enter(id, {.node = node,
             .title = stream.plan.title,
             .renewed = ports_.now(),
             .viewer = has_moved ? ViewerId{} : viewer});
  attach_to_stream(id, stream);
  const auto stand_in = std::ranges::find_if(stream.viewers, [&](const auto& other) {
    return other.second.node == node && tickets_.at(other.first).is_stand_in;
  });
  if (stand_in != stream.viewers.end()) end(stand_in->first);
}

void Admission::renew_all() {
  for (auto& [id, ticket] : tickets_) ticket.renewed = ports_.now();
}

void Admission::expire() {
  const Time oldest = ports_.now() - settings_.down_after();
  std::vector<TicketId> lapsed;
  for (const auto& [id, ticket] : tickets_) {
    if (ticket.renewed < oldest && (ticket.is_missing || holders_[ticket.node].renewed < oldest))
      lapsed.push_back(id);
  }
  for (const TicketId id : lapsed) end(id);
  std::erase_if(holders_, [&](const auto& entry) {
    return entry.second.tickets == 0 && entry.second.renewed < oldest;
  });
  if (!roster_.silent_disks().empty()) refuse_unreadable_titles();
  flush();
}

}  // namespace nadcast
