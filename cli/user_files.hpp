// What nadcast keeps for a user between commands: the token, and the default data folder.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "cluster/node_environment.hpp"

namespace nadcast {

// The configuration's text, for a node that is given no file.
inline constexpr const char* kConfigVariable = "NADCAST_CONFIG_JSON";

// Absent if unset or empty.
std::optional<std::string> environment(const char* name);

std::filesystem::path default_data_folder();

// A new one, which is kept nowhere.
std::string make_token();

// NADCAST_TOKEN, or else the user's own. Throws if there is neither.
std::string require_token();

// The same, but makes the user's own if need be.
std::string find_or_make_token();

// NADCAST_TOKEN_FILE and NADCAST_SECRET_FILE stand in for a variable that is not set. This makes
// the files that they name, if those are needed and absent.
void make_named_secrets();

// What nodes know each other by: NADCAST_SECRET, or else what is derived from `token`.
std::string secret_given(const std::string& token);

// The same, with the token that require_token() would find. Throws if there is neither.
std::string require_secret();

}  // namespace nadcast
