// The files of lab/scenarios/, which the build embeds.
#pragma once

#include <map>
#include <string_view>

namespace nadcast {

// From a file's name to its text.
const std::map<std::string_view, std::string_view>& built_in_files();

}  // namespace nadcast
