// /api/nodes and /api/retire: hands a change of the map to the cluster that has the last word on
// it.
#pragma once

#include "gateway/clusters.hpp"
#include "http/access.hpp"
#include "http/url.hpp"

namespace nadcast {

class NodeService {
 public:
  NodeService(const GatewaySettings& settings, const Access& token, Clusters& clusters)
      : settings_(settings), token_(token), secret_(settings.secret), clusters_(clusters) {}

  // Answers with the configuration that the node is to run with.
  void join(const Exchange& exchange, const Target& target);
  // For a caller who has shown the token.
  void retire(const Exchange& exchange);

 private:
  using NamesByCluster = std::map<Cluster*, std::vector<std::string>>;

  Result<NodeConfig> joiner_in(const HttpRequest& request, const std::string& body,
                               const std::string& proof) const;
  void ask_to_join(const Exchange& exchange, const NodeConfig& node);
  void retire_each(const Exchange& exchange, NamesByCluster left, bool cancels);
  void drop_cluster(const Exchange& exchange, const std::string& name);
  // Gateways and new clusters are the first cluster's business.
  Cluster& keeper_of(const NodeConfig& node);
  Result<> take_up(const Clusters::Answer& answer);

  const GatewaySettings& settings_;
  const Access& token_;
  Access secret_;
  Clusters& clusters_;
};

}  // namespace nadcast
