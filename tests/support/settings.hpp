// Configurations for tests, in the words of --set.
#pragma once

#include <fmt/format.h>

#include <ranges>

#include "config/config_file.hpp"
#include "nad_node/settings.hpp"

namespace nadcast {

// Takes assignments that are separated by spaces, as in "device=atlas3 round_ms={}".
template <class... Values>
Config configured(fmt::format_string<Values...> format, Values&&... values) {
  const std::string text = fmt::format(format, std::forward<Values>(values)...);
  std::vector<std::string> assignments;
  for (const auto word : std::views::split(text, ' '))
    assignments.emplace_back(word.begin(), word.end());
  Config config;
  if (const Result<> applied = apply_assignments(config, assignments); !applied)
    throw std::invalid_argument(applied.error().reason);
  return config;
}

inline bool operator==(const Config& one, const Config& other) {
  return to_json(one) == to_json(other);
}

inline Config with_nodes(std::vector<NodeConfig> nodes, Config config = {}) {
  config.nodes = std::move(nodes);
  return config;
}

inline DiskSettings disk_settings(const Config& config = {}) {
  return {config, config, KnownMap(ClusterMap::seed(Topology(), "main"))};
}

}  // namespace nadcast
