// Reading text that people wrote, however their editor saved it.
#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>

#include "messages/message.hpp"

namespace nadcast {

// UTF-16 or UTF-32, by the byte-order mark or by the zeros around an ASCII first character. Null
// for any other encoding.
const char* wide_encoding(std::string_view text);

// Empty unless all of it is valid in that encoding.
std::optional<std::string> to_utf8(std::string text, const char* encoding);

// The file as UTF-8 without a byte-order mark. It may be in UTF-8, UTF-16 or UTF-32.
Result<std::string> read_text_file(const std::filesystem::path& path);

// The candidate that takes the fewest edits to reach from `word`, whatever the case.
std::string_view nearest(std::string_view word, std::span<const std::string_view> candidates);

}  // namespace nadcast
