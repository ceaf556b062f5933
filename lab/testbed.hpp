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
};

}  // namespace nadcast
