#include "actors/json_input.hpp"

#include <fmt/format.h>

#include <set>

#include "actors/text_file.hpp"

namespace nadcast {

Json parse_json(std::string_view text) {
  // The parser would keep the last of two equal keys without a word.
  std::vector<std::set<std::string>> open_objects;
  const auto watch = [&](int depth, Json::parse_event_t event, const Json& parsed) {
    // Copying or quoting a value recurses.
    constexpr int kMaxDepth = 64;
    if (depth > kMaxDepth) reject("it is nested more than {} deep", kMaxDepth);
    if (event == Json::parse_event_t::object_start) open_objects.emplace_back();
    if (event == Json::parse_event_t::object_end) open_objects.pop_back();
    if (event == Json::parse_event_t::key && !open_objects.back().insert(parsed).second) {
      reject("the key {} is given twice", shown(parsed));
    }
    return true;
  };
  try {
    return Json::parse(text, watch, true, /*ignore_comments=*/true);
  } catch (const Json::exception& error) {
    const std::string_view what = error.what();
    reject("{}", what.substr(what.find("] ") + 2));
  }
}

std::string shown(const Json& value) {
  return value.dump(-1, ' ', false, Json::error_handler_t::replace);
}

void require_known(const std::string& key, const Names& keys, std::string_view where) {
  if (std::ranges::find(keys, key) != keys.end()) return;
  reject("unknown key {}{}; the nearest valid key is \"{}\"", shown(key), where,
         nearest(key, keys));
}

void require_object(const Json& value, const Names& keys, std::string_view where) {
  if (!value.is_object()) reject("expected an object{}, not {}", where, value.type_name());
  for (const auto& item : value.items()) require_known(item.key(), keys, where);
}

std::string text_of(const Json& object, const char* key, std::string_view where) {
  const Json value = object.value(key, Json(""));
  if (!value.is_string()) reject("\"{}\"{} must be a string, not {}", key, where, shown(value));
  return value;
}

double number_in(const Json& value, Range range, std::string_view key, std::string_view where) {
  const double number = value.is_number() ? value.get<double>() : NAN;
  const bool in_range = number >= range.least && number <= range.most;
  if (!in_range || (range.whole && number != std::floor(number))) {
    reject("\"{}\"{} must be a {}number from {} to {}, not {}", key, where,
           range.whole ? "whole " : "", range.least, range.most, shown(value));
  }
  return number;
}

size_t choice_in(const Json& value, const Names& choices, std::string_view key,
                 std::string_view where) {
  const auto found = std::ranges::find(choices, value.is_string() ? value.get<std::string>() : "");
  if (found != choices.end()) return found - choices.begin();
  reject("\"{}\"{} must be {} or {}, not {}", key, where,
         fmt::join(choices.begin(), choices.end() - 1, ", "), choices.back(), shown(value));
}

}  // namespace nadcast
