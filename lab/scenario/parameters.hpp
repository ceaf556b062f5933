// What --set, variants and sweeps do to a scenario's JSON. A key is a parameter that the scenario
// declares, a key of its cluster, or a dotted path. Errors are thrown as in config/json_input.hpp.
#pragma once

#include "config/json_input.hpp"

namespace nadcast {

class Parameters {
 public:
  // The scenario's "parameters" object.
  explicit Parameters(Json declared);

  // What the text of a KEY=VALUE stands for.
  Json value_of(const std::string& key, const std::string& text) const;

  // Applies every parameter, in the order declared, and then the other keys of `settings`. Returns
  // the values that were used.
  Json apply(const Json& settings, Json& run) const;

 private:
  Json declared_;
};

// The value at a dotted path, in which numbers index lists. Null if there is none.
const Json* find_path(const Json& json, std::string_view path);

}  // namespace nadcast
