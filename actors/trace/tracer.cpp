#include "actors/trace/tracer.hpp"

namespace nadcast {

void Tracer::start(TraceFilter filter) {
  const std::lock_guard lock(mutex_);
  filter_ = std::move(filter);
  if (recording_.messages.empty() && recording_.notes.empty())
    room_ = TraceRoom(filter_.most_bytes);
  is_on_ = true;
}

void Tracer::keep_message(TraceKind kind, std::string_view actor, wire::Envelope::Which type,
                          Recording::Passage passage) {
  const std::lock_guard lock(mutex_);
  passage.at = now_();
  if (concerns_a_host(type) || !filter_.passes(name_of(type), actor, passage.at)) return;
  if (!room_.has_room_for(kind)) return void(++recording_.dropped);
  room_.take(kind, passage.envelope.size());
  passage.kind = kind;
  passage.notes_before = recording_.notes.size();
  recording_.messages.push_back(std::move(passage));
}

bool Tracer::wants(TraceKind kind, const std::string& actor) {
  const std::lock_guard lock(mutex_);
  if (!is_always_kept(kind) && !filter_.passes(name_of(kind), actor, now_())) return false;
  const bool has_room = room_.has_room_for(kind);
  recording_.dropped += has_room ? 0 : 1;
  return has_room;
}

void Tracer::keep_note(TraceKind kind, const std::string& actor, TraceEvent event) {
  const std::lock_guard lock(mutex_);
  event.kind = kind;
  event.actor = actor;
  event.at = now_() - event.length;
  room_.take(kind, event.text.size());
  recording_.notes.push_back(std::move(event));
}

Recording Tracer::take() {
  const std::lock_guard lock(mutex_);
  room_ = TraceRoom(filter_.most_bytes);
  return std::exchange(recording_, {});
}

}  // namespace nadcast
