// The configuration's plain keys, and the presets over them. Errors are thrown as in
// json_input.hpp.
#pragma once

#include "config/config.hpp"
#include "config/json_input.hpp"

namespace nadcast {

Names setting_keys();

// Applies those keys of the object that are settings: a preset first, so that the others override
// it.
void apply_settings(Config& config, const Json& object);

// The value that the text of a KEY=VALUE stands for. Refuses an unknown key.
Json setting_value(const std::string& key, std::string_view text);

void write_settings(const Config& config, Json& object);

}  // namespace nadcast
