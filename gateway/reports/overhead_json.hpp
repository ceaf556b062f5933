// The JSON of /api/overhead, over all clusters. Its keys are a promise to users: add, but never
// change.
#pragma once

#include <span>

#include "gateway/settings.hpp"
#include "messages/message.hpp"

namespace nadcast {

struct OverheadOfCluster {
  std::string name;
  wire::Overhead::Reader overhead;
};

std::string overhead_json(const GatewaySettings& settings,
                          std::span<const OverheadOfCluster> clusters);

}  // namespace nadcast
