// The routes that tell of all clusters together: titles, status, health, overhead and metrics.
#pragma once

#include "gateway/replication.hpp"
#include "gateway/reports/status_json.hpp"
#include "gateway/settings.hpp"
#include "http/url.hpp"

namespace nadcast {

class Reports {
 public:
  Reports(Ports& ports, const GatewaySettings& settings, Clusters& clusters,
          Replication& replication)
      : ports_(ports), settings_(settings), clusters_(clusters), replication_(replication) {}

  void serve_catalog(const Exchange& exchange, const Target& target);
  void serve_status(const Exchange& exchange, bool with_streams);
  void serve_health(const Exchange& exchange);
  void serve_overhead(const Exchange& exchange);
  void serve_metrics(const Exchange& exchange);

 private:
  void with_statuses(std::function<void(const std::vector<StatusOfCluster>&)> use);
  void ask_overheads(Clusters::OnAnswers on_answers);
  void hear_new_catalogs(const std::vector<Clusters::Answer>& statuses, const Task& then);
  Record<wire::Status> status_without_manager(const Error& error) const;
  Duration answer_timeout() const;

  Ports& ports_;
  const GatewaySettings& settings_;
  Clusters& clusters_;
  Replication& replication_;
};

}  // namespace nadcast
