// What nadcast keeps for a user between commands: the token, and the default data folder.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

namespace nadcast {

// Absent if unset or empty.
std::optional<std::string> environment(const char* name);

std::filesystem::path default_data_folder();

// A new one, which is kept nowhere.
std::string make_token();

// NADCAST_TOKEN, or else the user's own. Throws if there is neither.
std::string require_token();

// The same, but makes the user's own if need be.
std::string find_or_make_token();

}  // namespace nadcast
