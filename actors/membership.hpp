// An actor's side of membership in one cluster: heartbeats to its active file manager, and the
// cluster time and the map that they bring.
#pragma once

#include "actors/cluster_clock.hpp"
#include "actors/known_map.hpp"
#include "config/settings.hpp"

namespace nadcast {

// The part of a claim's `manager` that tells on which node it runs.
constexpr uint64_t node_bits_of(uint64_t manager) {
  return manager >> 48 << 48;
}

// What a heartbeat says of its sender's control address.
uint32_t address_digest(const Endpoint& control);

// Enters the address that a lease gives for its sender, if the map has another or none.
void note_manager(const KnownMap& map, Ports& ports, const std::string& name,
                  const std::string& cluster, wire::Lease::Reader lease);

class Membership {
 public:
  struct Hooks {
    // Adds the role's own part to each heartbeat.
    std::function<void(wire::Heartbeat::Builder)> report;
    // Takes a map that the cluster has sent. If there is none, that replaces the role's map.
    std::function<void(ClusterMap)> on_map;
    // Another file manager has become the active one.
    Task on_failover;
    // Asked at each regular heartbeat, which is left out if it says so.
    std::function<bool()> may_skip;
  };

  Membership(Ports& ports, const CommonSettings& settings, KnownMap map, std::string cluster,
             Hooks hooks);

  // Takes a `pulse`, `lease` or `map`, unless it is from another cluster.
  void on_message(wire::Envelope::Reader message);

  // Out of turn, for news that cannot wait.
  void beat();

  // Sends heartbeats to every file manager of the cluster, until one turns out to be active.
  void seek();
  void follow(const std::string& manager);

  // To the file manager and back. 0 unless it is long enough to have called for a pulse lately.
  Duration round_trip() const;

  const ClusterClock& clock() const { return clock_; }
  // The one that was last known to be active. The reference stays valid, and follows a failover.
  const std::string& file_manager() const { return file_manager_; }

 private:
  void schedule_beat();
  void on_pulse(wire::Pulse::Reader pulse);
  void on_lease(const std::string& from, wire::Lease::Reader lease);
  void on_map(const std::string& from, wire::ClusterMap::Reader message);
  void write_identity(wire::Heartbeat::Identity::Builder identity) const;

  Ports& ports_;
  KnownMap map_;
  std::string cluster_;
  Hooks hooks_;
  Endpoint address_;
  uint32_t address_digest_;
  std::string file_manager_;
  bool is_seeking_;
  uint64_t epoch_ = 0;  // Of the last lease that was held, and when that came.
  Time last_lease_{};
  uint64_t map_id_;
  MapVersion map_version_;
  Time last_map_{};
  ClusterClock clock_;
  Duration period_;
  Duration lease_;
  Duration phase_;
  Duration interval_ = 10ms;  // Grows to period_: quick at first, so that a cluster is soon ready.
  uint64_t beats_ = 0;
  Time started_ = ports_.now();
  Time last_pulse_{};
  Duration round_trip_{};
  Timer timer_;
};

}  // namespace nadcast
