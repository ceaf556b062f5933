// The JSON of /api/status and /healthz, over all clusters. Its keys are a promise to
// users: add, but never change.
#pragma once

#include <span>

#include "gateway/settings.hpp"
#include "http/listing.hpp"

namespace nadcast {

struct StatusOfCluster {
  std::string name;
  wire::Status::Reader status;
};

// By name. One that is missing reads as down, with every figure 0.
using Actors = std::map<std::string, wire::Status::Actor::Reader>;
Actors actors_in(std::span<const StatusOfCluster> clusters);

// "ok", "degraded" or "unavailable".
std::string_view health_of(wire::Status::Reader status);
std::string_view health_of(std::span<const StatusOfCluster> clusters);
// Empty for a gateway that serves several.
std::string cluster_shown(const GatewaySettings& settings, const NodeConfig& node,
                          std::span<const StatusOfCluster> clusters);

// `conflicts` has the names that stand for more than one title.
std::string health_json(std::span<const StatusOfCluster> clusters, const Listing& conflicts);
std::string status_json(const GatewaySettings& settings, std::span<const StatusOfCluster> clusters,
                        const Listing& conflicts, size_t replicas_wanted, bool with_streams);

}  // namespace nadcast
