// /metrics, in Prometheus's text format. Its names are a promise to users: add, but never change.
#pragma once

#include "gateway/reports/overhead_json.hpp"
#include "gateway/reports/status_json.hpp"
#include "gateway/settings.hpp"

namespace nadcast {

inline constexpr std::string_view kMetricsType = "text/plain; version=0.0.4; charset=utf-8";

// Every node is listed as up or down. It has its other figures only while it is heard from.
std::string metrics_text(const GatewaySettings& settings, std::span<const StatusOfCluster> statuses,
                         std::span<const OverheadOfCluster> overheads, const Listing& conflicts);

}  // namespace nadcast
