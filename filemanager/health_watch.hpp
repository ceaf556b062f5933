// Turns changes in the cluster's state into events: who is down, what is at risk, and the health.
#pragma once

#include "actors/journal.hpp"
#include "filemanager/healing/survey.hpp"

namespace nadcast {

class HealthWatch {
 public:
  HealthWatch(Journal& journal, const ManagerSettings& settings, const Roster& roster,
              Survey& survey)
      : journal_(journal), settings_(settings), roster_(roster), survey_(survey) {}

  // Once a heartbeat, while the file manager serves.
  void tick();

 private:
  void watch_members();
  void watch_risks(const Survey::Risks& risks);

  Journal& journal_;
  const ManagerSettings& settings_;
  const Roster& roster_;
  Survey& survey_;
  std::set<std::string> down_;
  std::map<std::string, uint64_t> incarnations_;  // Of the disks, as last seen.
  bool had_risks_ = false;
  std::string health_;
};

}  // namespace nadcast
