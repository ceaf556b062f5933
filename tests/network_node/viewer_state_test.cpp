#include "network_node/playing/viewer_state.hpp"

#include <doctest/doctest.h>

#include <array>
#include <map>

namespace nadcast {
namespace {

using enum ViewerState;
using enum ViewerEvent;

TEST_CASE("each event takes each state where the table says") {
  constexpr std::optional<ViewerState> kNever;
  constexpr std::array kFrom{kArriving, kQueued, kBuffering, kPlaying, kDisplaced};
  const std::map<ViewerEvent, std::array<std::optional<ViewerState>, kFrom.size()>> table{
      {kStarts, {kQueued, kQueued, kBuffering, kBuffering, kBuffering}},
      {kContinues, {kNever, kNever, kNever, kNever, kPlaying}},
      {kClaimsAdmission, {kDisplaced, kBuffering, kBuffering, kPlaying, kDisplaced}},
      {kClaimIsDenied, {kNever, kQueued, kQueued, kQueued, kNever}},
      {kIsAdmitted, {kNever, kBuffering, kBuffering, kPlaying, kNever}},
      {kIsRefused, {kArriving, kArriving, kDisplaced, kDisplaced, kDisplaced}},
      {kIsReleased, {kArriving, kQueued, kPlaying, kPlaying, kDisplaced}},
      {kRunsDry, {kNever, kQueued, kBuffering, kBuffering, kNever}}};
  for (const auto& row : table) {
    for (size_t i = 0; i < kFrom.size(); ++i) {
      CAPTURE(row.first);
      CAPTURE(kFrom[i]);
      CHECK(state_after(kFrom[i], row.first) == row.second[i]);
    }
  }
}

}  // namespace
}  // namespace nadcast
