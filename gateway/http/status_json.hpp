// The JSON of /api/status and /healthz, over all clusters. Its keys are a promise to
// users: add, but never change.
#pragma once

#include <span>

#include "actors/config.hpp"
#include "gateway/http/listing.hpp"

namespace nadcast {

struct StatusOfCluster {
  std::string name;
  wire::Status::Reader status;
};

// "ok", "degraded" or "unavailable".
std::string_view health_of(wire::Status::Reader status);
std::string_view health_of(std::span<const StatusOfCluster> clusters);
// Empty for a gateway that serves several.
std::string cluster_shown(const Config& config, const NodeConfig& node,
                          std::span<const StatusOfCluster> clusters);

// `conflicts` has the names that stand for more than one title.
std::string health_json(std::span<const StatusOfCluster> clusters, const Listing& conflicts);
std::string status_json(const Config& config, std::span<const StatusOfCluster> clusters,
                        const Listing& conflicts, size_t replicas_wanted, bool with_streams);

}  // namespace nadcast
