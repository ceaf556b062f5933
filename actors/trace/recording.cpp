#include "actors/trace/recording.hpp"

#include "messages/validation.hpp"

namespace nadcast {
namespace {

using Event = wire::TracePage::Event;

std::vector<uint64_t> ids_in(capnp::List<uint64_t>::Reader list) {
  std::vector<uint64_t> ids;
  for (const uint64_t id : list) ids.push_back(id);
  return ids;
}

kj::ArrayPtr<const uint64_t> as_list(const std::vector<uint64_t>& ids) {
  return {ids.data(), ids.size()};
}

void write(const Recording::Passage& passage, Event::Builder event) {
  event.setKind(static_cast<uint8_t>(passage.kind));
  event.setAtUs(passage.at.time_since_epoch().count());
  event.setEnvelope({passage.envelope.data(), passage.envelope.size()});
  event.setPayloadBytes(passage.payload_bytes);
  if (passage.why) event.setText(passage.why);
}

void write(const TraceEvent& note, Event::Builder event) {
  const TraceLinks& links = note.links;
  event.setKind(static_cast<uint8_t>(note.kind));
  event.setAtUs(note.at.time_since_epoch().count());
  event.setLengthUs(note.length.count());
  event.setActor(note.actor);
  event.setName(note.name);
  event.setText(note.text);
  if (!links.viewers.empty()) event.setViewers(as_list(links.viewers));
  if (!links.tickets.empty()) event.setTickets(as_list(links.tickets));
  if (!links.streams.empty()) event.setStreams(as_list(links.streams));
  if (!links.transactions.empty()) event.setTransactions(as_list(links.transactions));
  if (!note.peers.empty()) write_texts(event.initPeers(count_of(note.peers)), note.peers);
}

TraceEvent describe(const Recording::Passage& passage) {
  TraceEvent event = describe_message(passage.kind, passage.envelope, passage.payload_bytes);
  event.at = passage.at;
  if (passage.why) event.text = passage.why;
  return event;
}

}  // namespace

Trace Recording::in_words() && {
  Trace trace{.dropped = dropped};
  // With room for what the lab adds.
  trace.events.reserve((messages.size() + notes.size()) * 9 / 8);
  for (size_t taken = 0; !messages.empty(); messages.pop_front()) {
    for (; taken < messages.front().notes_before; ++taken, notes.pop_front())
      trace.events.push_back(std::move(notes.front()));
    trace.events.push_back(describe(messages.front()));
  }
  std::ranges::move(notes, std::back_inserter(trace.events));
  return trace;
}

void Recording::write_to(wire::TracePage::Builder page) const {
  page.setDropped(dropped);
  auto events = page.initEvents(count_of(messages) + count_of(notes));
  unsigned written = 0;
  auto note = notes.begin();
  for (const Passage& passage : messages) {
    while (std::cmp_less(note - notes.begin(), passage.notes_before))
      write(*note++, events[written++]);
    write(passage, events[written++]);
  }
  while (note != notes.end()) write(*note++, events[written++]);
}

TraceKind kind_of(Event::Reader event) {
  const bool is_known = event.getKind() < kTraceKindNames.size();
  return is_known ? static_cast<TraceKind>(event.getKind()) : TraceKind::kDecision;
}

TraceEvent in_words(Event::Reader event) {
  const Time at(Duration(event.getAtUs()));
  if (event.hasEnvelope()) {
    const auto envelope = event.getEnvelope();
    const Bytes aligned = Bytes::copy_of(std::span(envelope.begin(), envelope.size()));
    capnp::FlatArrayMessageReader reader(as_words(aligned));
    validate(reader.getRoot<wire::Envelope>());
    return describe(Recording::Passage{aligned, event.getPayloadBytes(),
                                       event.hasText() ? event.getText().cStr() : nullptr,
                                       kind_of(event), at});
  }
  return {event.getName(),
          event.getText(),
          {ids_in(event.getViewers()), ids_in(event.getTickets()), ids_in(event.getStreams()),
           ids_in(event.getTransactions())},
          texts_in(event.getPeers()),
          Duration(event.getLengthUs()),
          kind_of(event),
          event.getActor(),
          at};
}

}  // namespace nadcast
