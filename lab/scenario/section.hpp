// Reading one object of a scenario file. Errors are thrown as in config/json_input.hpp.
#pragma once

#include "actors/clock.hpp"
#include "config/json_input.hpp"

namespace nadcast {

inline constexpr double kYearSeconds = 366 * 86'400;

// An object of the file, and how errors name it.
struct Section {
  const Json& json;
  std::string where;

  const Json& at(const char* key) const {
    if (!json.contains(key)) reject("\"{}\"{} is missing", key, where);
    return json[key];
  }
  double number(const char* key, Range range, std::optional<double> usual = {}) const {
    return usual && !json.contains(key) ? *usual : number_in(at(key), range, key, where);
  }
  uint32_t count(const char* key, double least, double most,
                 std::optional<double> usual = {}) const {
    return static_cast<uint32_t>(number(key, {least, most, true}, usual));
  }
  Duration time(const char* key, double least, std::optional<double> usual = {}) const {
    return from_seconds(number(key, {least, kYearSeconds}, usual));
  }
  bool flag(const char* key) const {
    const Json value = json.value(key, Json(false));
    if (!value.is_boolean()) reject("\"{}\"{} must be true or false", key, where);
    return value;
  }
  size_t choice(const char* key, const Names& choices) const {
    return choice_in(at(key), choices, key, where);
  }
  void allow(const Names& keys) const { require_object(json, keys, where); }
  Section part(const char* key) const {
    static const Json kEmpty = Json::object();
    return {json.contains(key) ? json[key] : kEmpty, fmt::format(" in {}", key)};
  }

  // A list's items, or the one object that stands in its place.
  std::vector<Section> items(const char* key) const {
    if (!json.contains(key)) return {};
    if (!json[key].is_array()) return {part(key)};
    std::vector<Section> found;
    for (const Json& item : json[key])
      found.push_back({item, fmt::format(" in {}.{}", key, found.size())});
    return found;
  }
};

}  // namespace nadcast
