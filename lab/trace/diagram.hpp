// A story as a sequence diagram: a column for each actor, and time running down.
#pragma once

#include "lab/trace/story.hpp"

namespace nadcast {

// Disks that do nothing of their own share a column, so that a wide ring fits.
std::string text_diagram(const Story& story);
std::string svg_diagram(const Story& story);

}  // namespace nadcast
