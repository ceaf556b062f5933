// /metrics, in Prometheus's text format. Its names are a promise to users: add, but never change.
#pragma once

#include "gateway/http/overhead_json.hpp"
#include "gateway/http/status_json.hpp"

namespace nadcast {

inline constexpr std::string_view kMetricsType = "text/plain; version=0.0.4; charset=utf-8";

// Every node is listed as up or down. It has its other figures only while it is heard from.
std::string metrics_text(const Config& config, std::span<const StatusOfCluster> statuses,
                         std::span<const OverheadOfCluster> overheads, const Listing& conflicts);

}  // namespace nadcast
