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

// The candidate that `word` is most likely a slip for, whatever the case. Empty if none is close.
std::string_view nearest(std::string_view word, std::span<const std::string_view> candidates);

// Such as `; the nearest key is "path"`, to end an error with. Empty if no candidate is close.
std::string hint_for(std::string_view word, std::span<const std::string_view> candidates,
                     std::string_view noun = "");

}  // namespace nadcast
