// How a node asks a gateway to let it join. It proves that it has the cluster's secret.
#pragma once

#include "http/access.hpp"

namespace nadcast {

inline std::string text_to_prove(const std::string& node_json) {
  return "join " + node_json;
}

// To which `node_json` is posted.
inline std::string join_target(const std::string& node_json, const std::string& secret) {
  return "/api/nodes?proof=" + Access(secret).sign(text_to_prove(node_json));
}

}  // namespace nadcast
