// The viewers of a cluster without deliveries. Each is admitted like any other, gets an empty
// playlist, and keeps its ticket until its stream has reached the end of the title.
#pragma once

#include "actors/config.hpp"
#include "gateway/http/url.hpp"
#include "gateway/network_node/ticket.hpp"

namespace nadcast {

class DryViewers {
 public:
  DryViewers(Ports& ports, const Config& config, const ClusterClock& clock, Tickets& tickets);
  ~DryViewers();

  void serve(const Exchange& exchange, const Target& target);
  size_t size() const { return viewers_.size(); }

 private:
  class Viewer;

  Ports& ports_;
  const Config& config_;
  const ClusterClock& clock_;
  Tickets& tickets_;
  std::map<uint64_t, std::unique_ptr<Viewer>> viewers_;
  uint64_t arrivals_ = 0;
};

}  // namespace nadcast
