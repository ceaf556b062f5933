// The configuration as JSON with comments. Every error names the file and the key.
#pragma once

#include <filesystem>

#include "config/config.hpp"
#include "messages/message.hpp"

namespace nadcast {

// Keys that are left out keep their defaults. Relative paths count from the file's folder.
Result<Config> load_config(const std::filesystem::path& path);

// The same, for a text that is not in the file yet, or never will be.
Result<Config> parse_config_text(std::string_view text, const std::filesystem::path& path);

// What a gateway gives a node that joins. Its cluster may still lack some roles, and keys of a
// later release are passed over.
Result<Config> parse_joined_config(std::string_view text);

// The settings that a direct client must share with its cluster, and its configuration from them.
std::string direct_client_json(const Config& config);
Result<Config> parse_direct_client_config(std::string_view text);

// Each is KEY=VALUE. A preset among them goes first.
Result<> apply_assignments(Config& config, const std::vector<std::string>& assignments);

// Refuses a key that has been changed from the preset's value, but that nothing would heed.
Result<> check_settings_apply(const Config& config);

// What load_config() reads back as the same configuration.
std::string to_json(const Config& config);

// The same for people: without the keys that have their preset's value, and with a node to a line.
std::string to_short_json(const Config& config);

}  // namespace nadcast
