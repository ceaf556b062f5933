// A cluster that the lab has started, and so may change and break.
#pragma once

#include "actors/faults/fault.hpp"
#include "lab/cluster_client.hpp"

namespace nadcast {

class Testbed {
 public:
  virtual ~Testbed() = default;

  virtual ClusterClient& client() = 0;
  virtual std::string token() const = 0;

  // Refuses, with the reason, a fault that does not fit the cluster or that this host cannot cause.
  virtual Result<> inject(const Fault& fault) = 0;

  // Counts the conflicts so far. Only the simulated host has a model of the switch.
  virtual std::optional<uint64_t> link_conflicts() { return std::nullopt; }
};

}  // namespace nadcast
