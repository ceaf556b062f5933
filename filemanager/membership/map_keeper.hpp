// Keeps the cluster map: finds the latest on the disks, and has each change stored and made known.
//
// A cluster that has never changed stores no map, and goes by its file. A stored map is committed
// once a majority of its own voters has it. A new file manager stores it again in its own epoch
// before it changes the voters, which is Raft's rule for changing members one at a time.
#pragma once

#include "filemanager/membership/election.hpp"

namespace nadcast {

class MapKeeper {
 public:
  // `on_changed` runs after each change of the map that this file manager goes by.
  MapKeeper(Ports& ports, const ManagerSettings& settings, const Roster& roster,
            const Mandate& mandate, Task on_changed);

  // Before it opens. A disk that our map lacks may have a later one, too.
  void on_stranger(const std::string& from, wire::Heartbeat::Reader heartbeat);
  void on_stored_map(wire::ClusterMap::Reader message);
  // Asks for a later map if a disk has one. True if none does.
  bool fetch_later_map();
  void open();

  // Sends the map to a member that lacks it.
  void on_heartbeat(const Roster::Member& member, wire::Heartbeat::Reader heartbeat) const;
  // Once a heartbeat, to the file managers of one other cluster.
  void tell_a_peer();

  // A cluster that a file manager has begun by joining. It has too few disks to elect anyone, and
  // so the first cluster keeps its nodes.
  bool is_being_founded() const { return map().voters.empty(); }
  bool is_committed() const;
  void change(ClusterMap next);

 private:
  const ClusterMap& map() const { return settings_.map.all(); }
  void apply_own_file(ClusterMap& next) const;
  void appoint_founders(ClusterMap& next) const;
  void take_up(ClusterMap next);
  void send(const std::vector<std::string>& actors) const;

  Ports& ports_;
  const ManagerSettings& settings_;
  const Roster& roster_;
  const Mandate& mandate_;
  Task on_changed_;
  bool is_open_ = false;
  MapVersion unreadable_;  // No disk is asked again for this one.
  Time next_fetch_{};
  size_t turns_ = 0;
};

}  // namespace nadcast
