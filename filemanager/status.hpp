// What the file manager says of the cluster's members when it is asked for the status.
#pragma once

#include "filemanager/healing/survey.hpp"
#include "filemanager/membership/map_service.hpp"
#include "filemanager/settings.hpp"

namespace nadcast {

// Why the cluster cannot serve; empty if it can.
std::string problem_of(const ManagerSettings& settings, const Roster& roster, Survey& survey,
                       bool is_open);

struct ManagerState {
  const Ports& ports;
  const ManagerSettings& settings;
  const Roster& roster;
  const Catalog& catalog;
  const MapService& maps;
  bool is_open = false;
  bool is_active = false;
};

void write_actors(wire::Status::Builder status, const ManagerState& state);

}  // namespace nadcast
