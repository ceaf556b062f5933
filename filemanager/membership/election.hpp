// Becoming the file manager that the disks obey: taking an epoch above all that a majority of
// voters knows of, and claiming each disk with it.
#pragma once

#include "filemanager/catalog.hpp"

namespace nadcast {

class Election {
 public:
  // `is_cold` if the node has only just started, and has seen no other file manager at work.
  Election(Ports& ports, const ManagerSettings& settings, const Roster& roster,
           const Catalog& catalog, Mandate& mandate, bool is_cold);

  // True if it has taken one now. It then claims the disks that have been heard.
  bool try_to_take_epoch();
  // When it is its turn to try again, if that is all that it waits for.
  std::optional<Time> turn() const { return turn_; }
  void claim(const std::string& disk);
  // The incarnation that had the highest epoch before ours.
  uint64_t predecessor() const { return predecessor_; }

  bool belongs_elsewhere(wire::DiskReport::Reader report) const;
  // Whether the disk obeys another file manager, whom we cannot depose in this epoch.
  bool has_lost(const std::string& disk, wire::DiskReport::Reader report) const;

 private:
  Duration head_start_of_rivals(const Roster::Census& census) const;
  void write_known_ids(wire::Claim::Builder claim) const;

  Ports& ports_;
  const ManagerSettings& settings_;
  const Roster& roster_;
  const Catalog& catalog_;
  Mandate& mandate_;
  bool is_cold_;
  Time started_ = ports_.now();
  std::optional<Time> turn_;
  uint64_t predecessor_ = 0;
  std::vector<uint64_t> former_managers_;
};

}  // namespace nadcast
