// The faults that only a node's keeper can cause: killing, restarting, freezing and cutting off all
// of it.
#pragma once

#include "actors/faults/active_faults.hpp"
#include "cluster/node_keeper.hpp"
#include "config/config.hpp"

namespace nadcast {

class ProcessFaults {
 public:
  ProcessFaults(const Config& config, NodeKeeper& keeper) : config_(config), keeper_(keeper) {}

  // Gives what is left of the fault for the gateway to hand on, if anything.
  Result<std::optional<Fault>> inject(const Fault& fault);

  // Ends those whose time is over, and tells how long it is until the next.
  Duration end_those_due();
  void end_all();  // That have a time.
  bool awaits_ends() const { return !ends_.empty(); }

 private:
  bool is_for_keeper(const Fault& fault) const;
  void follow_faults();
  bool holds(FaultKind kind, const NodeConfig& node) const;

  const Config& config_;
  NodeKeeper& keeper_;
  ActiveFaults faults_;
  std::multimap<Time, FaultId> ends_;
  std::set<std::string> killed_;
  std::set<std::string> frozen_;
  std::set<std::string> cut_off_;
};

}  // namespace nadcast
