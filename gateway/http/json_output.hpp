// What the API's answers have in common. Heavy: include it only where JSON is made.
#pragma once

#include <capnp/list.h>

#include <nlohmann/json.hpp>

#include "actors/json_input.hpp"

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

}  // namespace nadcast
