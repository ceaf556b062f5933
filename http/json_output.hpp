// What the API's answers have in common. Heavy: include it only where JSON is made.
#pragma once

#include <capnp/list.h>

#include <nlohmann/json.hpp>

#include "config/json_input.hpp"

namespace nadcast {

// Errors quote what users sent, and that need not be UTF-8.
inline std::string text_of(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace) + '\n';
}

inline Json list_of(capnp::List<capnp::Text>::Reader texts) {
  Json list = Json::array();
  for (const auto text : texts) list.push_back(text.cStr());
  return list;
}

// Numbers are added up, lists joined, and of texts the first is kept.
inline void add_to(Json& sums, const Json& more) {
  for (const auto& [key, value] : more.items()) {
    Json& sum = sums[key];
    if (sum.is_null()) {
      sum = value;
    } else if (value.is_number_float()) {
      sum = sum.get<double>() + value.get<double>();
    } else if (value.is_number()) {
      sum = sum.get<uint64_t>() + value.get<uint64_t>();
    } else if (value.is_array()) {
      sum.insert(sum.end(), value.begin(), value.end());
    } else if (value.is_object()) {
      add_to(sum, value);
    }
  }
}

}  // namespace nadcast
