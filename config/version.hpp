#pragma once

#include <string_view>

namespace nadcast {

// Of the program, such as "0.1.0".
std::string_view program_version();

}  // namespace nadcast
