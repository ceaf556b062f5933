// Why a viewer may stall, or a newcomer be refused, without a promise being broken.
// docs/faults.md gives the reason for each excuse.
#pragma once

#include "lab/chaos/library.hpp"

namespace nadcast::chaos {

// What one viewer has done.
struct ViewerHistory {
  std::string title;
  uint64_t number = 0;  // In its URLs.
  std::string node;     // Empty until it is admitted.
  Time arrived{};
  std::vector<Time> restarts;   // When it sought, resumed or moved.
  std::optional<Time> moved;    // When it last came to a node that did not know it.
  std::optional<Time> held_up;  // When it last waited for a node that was away.
  std::optional<Time> unruly;   // Until when it read slowly, or reset its connections.
};

// The name of the excuse for a stall that began then. Empty if there is none.
std::string_view excuse_for_stall(Trial& trial, const Library& library, const ViewerHistory& viewer,
                                  Time began);

// Whether the cluster has had all that it needs to admit the viewer, ever since it arrived.
bool was_owed_admission(Trial& trial, const Library& library, const ViewerHistory& viewer);

}  // namespace nadcast::chaos
