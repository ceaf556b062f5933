// An actor's side of membership: heartbeats to the file manager, and the cluster time they bring.
#pragma once

#include "actors/cluster_clock.hpp"
#include "actors/ports.hpp"
#include "config/settings.hpp"

namespace nadcast {

class Membership {
 public:
  // `report` adds the role's own part to each heartbeat.
  Membership(Ports& ports, const CommonSettings& settings, std::string file_manager,
             std::function<void(wire::Heartbeat::Builder)> report);

  void on_pulse(wire::Pulse::Reader pulse);

  // Out of turn, for news that cannot wait.
  void beat();

  // To the file manager and back. 0 unless it is long enough to have called for a pulse lately.
  Duration round_trip() const;
  const ClusterClock& clock() const { return clock_; }
  const std::string& file_manager() const { return file_manager_; }

 private:
  Ports& ports_;
  std::string file_manager_;
  std::function<void(wire::Heartbeat::Builder)> report_;
  ClusterClock clock_;
  Duration period_;
  Duration interval_ = 10ms;  // Grows to period_: quick at first, so that a cluster is soon ready.
  Time started_ = ports_.now();
  Time last_pulse_{};
  Duration round_trip_{};
  Timer timer_;
};

}  // namespace nadcast
