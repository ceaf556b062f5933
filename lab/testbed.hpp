// A cluster that the lab has started, and so may change and break.
#pragma once

#include <filesystem>

#include "actors/faults/fault.hpp"
#include "actors/trace/trace_event.hpp"
#include "lab/cluster_client.hpp"

namespace nadcast {

class Testbed {
 public:
  virtual ~Testbed() = default;

  virtual ClusterClient& client() = 0;
  virtual std::string token() const = 0;

  // Refuses, with the reason, a fault that does not fit the cluster or that this host cannot cause.
  virtual Result<> inject(const Fault& fault) = 0;

  // The name of the node that serves at a URL's host and port.
  virtual std::string node_at(std::string_view authority) const = 0;

  // Times are on the client's clock.
  virtual Result<> start_trace(const TraceFilter& filter) = 0;
  virtual Trace end_trace() = 0;

  // By the time that this object has ended, each node's log will be NAME.log in the folder, which
  // exists.
  virtual void keep_logs_in(const std::filesystem::path& folder) = 0;

  // Counts the conflicts so far. Only the simulated host has a model of the switch.
  virtual std::optional<uint64_t> link_conflicts() { return std::nullopt; }
};

}  // namespace nadcast
