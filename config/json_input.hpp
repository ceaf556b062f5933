// Strict reading of JSON that people wrote. Everything here throws std::invalid_argument with one
// line that names the key; the caller adds the file.
#pragma once

#include <fmt/core.h>

#include <nlohmann/json.hpp>
#include <stdexcept>

namespace nadcast {

using Json = nlohmann::ordered_json;
using Names = std::vector<std::string_view>;

template <class... Args>
[[noreturn]] void reject(fmt::format_string<Args...> format, Args&&... args) {
  throw std::invalid_argument(fmt::format(format, std::forward<Args>(args)...));
}

// Allows comments, and refuses a key that is given twice.
Json parse_json(std::string_view text);

// A value as an error quotes it.
std::string shown(const Json& value);

// `where` is empty, or begins with a space: " in nodes[2]".
void require_known(const std::string& key, const Names& keys, std::string_view where);
void require_object(const Json& value, const Names& keys, std::string_view where);

// Empty if the key is absent.
std::string text_of(const Json& object, const char* key, std::string_view where);

struct Range {
  double least = 0;
  double most = 0;
  bool whole = false;
};

double number_in(const Json& value, Range range, std::string_view key, std::string_view where);

// The index of the choice that `value` names.
size_t choice_in(const Json& value, const Names& choices, std::string_view key,
                 std::string_view where);

}  // namespace nadcast
