// The faults that only a supervisor can cause: killing, restarting and freezing whole processes.
#pragma once

#include "actors/faults/active_faults.hpp"
#include "cli/supervisor.hpp"

namespace nadcast {

class ProcessFaults {
 public:
  ProcessFaults(const Config& config, Supervisor& supervisor)
      : config_(config), supervisor_(supervisor) {}

  // Gives what is left of the fault for the gateway to hand on, if anything.
  Result<std::optional<Fault>> inject(const Fault& fault);

  // Ends those whose time is over, and tells how long it is until the next.
  Duration end_those_due();

 private:
  void follow_faults();
  bool holds(FaultKind kind, const NodeConfig& node) const;

  const Config& config_;
  Supervisor& supervisor_;
  ActiveFaults faults_;
  std::multimap<Time, FaultId> ends_;
  std::set<std::string> killed_;
  std::set<std::string> frozen_;
};

}  // namespace nadcast
