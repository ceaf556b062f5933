// Comparing names as people read them.
#pragma once

#include <string>
#include <string_view>

namespace nadcast {

// Without case and accents, so that "Écoute" is "ecoute". Text that is not UTF-8 stays as it is.
std::string folded(std::string_view text);

// Keys compare as their names do in natural order, in which "Lecture 2" comes before "lecture 10".
// Different names have different keys.
std::string natural_key(std::string_view name);

}  // namespace nadcast
