// What a trace is made of. docs/observing.md describes it for users.
#pragma once

#include <set>

#include "actors/clock.hpp"
#include "messages/message.hpp"

namespace nadcast {

// New kinds go at the end, as their numbers travel in messages.
enum class TraceKind : uint8_t {
  kSent,
  kReceived,
  kDropped,
  kRequest,   // Over HTTP.
  kDevice,    // A read or a write.
  kDecision,  // Of admission.
  kCause,     // What the lab needs to say where each viewer was, and why it stalled or left.
  kFault,
  kPlayer,  // What the lab's players saw.
};

// In the order of the enumeration.
inline constexpr std::array<std::string_view, 9> kTraceKindNames{
    "sent", "received", "dropped", "request", "device", "decision", "cause", "fault", "player"};

inline std::string_view name_of(TraceKind kind) {
  return kTraceKindNames[static_cast<size_t>(kind)];
}

// What an event is about. A viewer has tickets, a ticket is put on a stream, and a transaction
// starts or changes streams. So any of these leads back to a viewer's request.
struct TraceLinks {
  std::vector<uint64_t> viewers;  // The numbers in their URLs.
  std::vector<uint64_t> tickets;
  std::vector<uint64_t> streams;
  std::vector<uint64_t> transactions;
};

// A role fills in the members up to `length`.
struct TraceEvent {
  std::string name;  // For a message, its type.
  std::string text;
  TraceLinks links;
  std::vector<std::string> peers;  // A message's other end, or those whom the text names.
  Duration length{};

  TraceKind kind{};
  std::string actor;
  Time at{};            // When it began.
  uint64_t bytes = 0;   // Of a message, with its shard.
  uint64_t digest = 0;  // The same where a message was sent and where it arrived or was lost.

  bool is_message() const { return kind <= TraceKind::kDropped; }
  Time end() const { return at + length; }
};

struct Trace {
  std::vector<TraceEvent> events;
  uint64_t dropped = 0;           // Events that there was no room for.
  std::vector<std::string> gaps;  // What else is missing, in words.
};

struct TraceFilter {
  using Names = std::set<std::string, std::less<>>;

  Names types;   // Types of messages, and the names of other kinds. Empty means all.
  Names actors;  // Empty means all.
  Time from = Time::min();
  Time until = Time::max();
  size_t most_bytes = 128 * kMiB;

  // For times that count from `origin`: the same filter on the host's clock.
  TraceFilter counted_from(Time origin) const {
    TraceFilter moved = *this;
    if (from != Time::min()) moved.from += origin.time_since_epoch();
    if (until != Time::max()) moved.until += origin.time_since_epoch();
    return moved;
  }

  bool passes(std::string_view type, std::string_view actor, Time time) const {
    return time >= from && time <= until && (types.empty() || types.contains(type)) &&
           (actors.empty() || actors.contains(actor));
  }
};

// These are few, and the lab needs them all, so no filter keeps them from being recorded.
inline bool is_always_kept(TraceKind kind) {
  return kind == TraceKind::kCause || kind == TraceKind::kFault;
}

// Bounds the memory of a trace. What is always kept has room of its own.
class TraceRoom {
 public:
  static constexpr size_t kMostCauseBytes = 256 * kMiB;

  explicit TraceRoom(size_t most_bytes) : most_bytes_(most_bytes) {}

  bool has_room_for(TraceKind kind) const {
    return is_always_kept(kind) ? cause_bytes_ < kMostCauseBytes : bytes_ < most_bytes_;
  }
  void take(TraceKind kind, size_t text_bytes) {
    (is_always_kept(kind) ? cause_bytes_ : bytes_) += sizeof(TraceEvent) + text_bytes;
  }

 private:
  size_t most_bytes_;
  size_t bytes_ = 0;
  size_t cause_bytes_ = 0;
};

// The first digits of a random id, which are enough to tell it from others in a text.
std::string short_id(uint64_t id);
std::string describe(const ShardKey& key);

// With its main fields in words, and its links. It must be well formed.
TraceEvent describe_message(TraceKind kind, const Bytes& envelope, size_t payload_bytes);

}  // namespace nadcast
