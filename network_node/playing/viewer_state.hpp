// The states of a viewer on a network node, and which event leads where.
#pragma once

#include <optional>

namespace nadcast {

enum class ViewerState {
  kArriving,   // A newcomer that has not asked for a stream, or has been refused one.
  kQueued,     // A newcomer that waits to be admitted.
  kBuffering,  // Its segments are held back until its stream is a lead ahead of them.
  kPlaying,    // Its segments are sent as soon as they are read.
  kDisplaced,  // It was admitted once, but this node does not know where it is playing.
};

enum class ViewerEvent {
  kStarts,           // The player begins, or seeks, with an empty buffer.
  kContinues,        // The player was already playing, elsewhere or before a long pause.
  kClaimsAdmission,  // It asks for a segment without waiting for a playlist.
  kClaimIsDenied,    // The file manager never admitted it.
  kIsAdmitted,
  kIsRefused,   // Or its stream is taken away.
  kIsReleased,  // There is no more reason to hold its segments back.
  kRunsDry,
};

// A viewer who was admitted once may use the contingency, and goes before newcomers.
constexpr bool was_admitted(ViewerState state) {
  return state != ViewerState::kArriving && state != ViewerState::kQueued;
}

constexpr bool has_position(ViewerState state) {
  return state != ViewerState::kArriving && state != ViewerState::kDisplaced;
}

constexpr bool has_empty_buffer(ViewerState state) {
  return state == ViewerState::kQueued || state == ViewerState::kBuffering;
}

// Absent if the event cannot happen in that state. Only a viewer with a position has a ticket.
constexpr std::optional<ViewerState> state_after(ViewerState state, ViewerEvent event) {
  using enum ViewerState;
  const auto only_if = [](bool is_possible, ViewerState next) {
    return is_possible ? std::optional(next) : std::nullopt;
  };
  switch (event) {
    case ViewerEvent::kStarts:
    case ViewerEvent::kRunsDry:
      return only_if(event == ViewerEvent::kStarts || has_position(state),
                     was_admitted(state) ? kBuffering : kQueued);
    case ViewerEvent::kContinues:
      return only_if(state == kDisplaced, kPlaying);
    case ViewerEvent::kClaimsAdmission:
      return state == kArriving ? kDisplaced : state == kQueued ? kBuffering : state;
    case ViewerEvent::kClaimIsDenied:
      return only_if(has_position(state), kQueued);
    case ViewerEvent::kIsAdmitted:
      return only_if(has_position(state), state == kQueued ? kBuffering : state);
    case ViewerEvent::kIsRefused:
      return was_admitted(state) ? kDisplaced : kArriving;
    case ViewerEvent::kIsReleased:
      return state == kBuffering ? kPlaying : state;
  }
  return std::nullopt;
}

}  // namespace nadcast
