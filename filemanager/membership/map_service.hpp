// Changes the map: as gateways ask, and of its own accord as members come, go and fall silent.
#pragma once

#include "actors/journal.hpp"
#include "filemanager/membership/map_keeper.hpp"
#include "filemanager/membership/peers.hpp"

namespace nadcast {

class MapService {
 public:
  struct Parts {
    Ports& ports;
    Journal& journal;
    const ManagerSettings& settings;
    const Roster& roster;
    Catalog& catalog;
    const Peers& peers;
    MapKeeper& keeper;
    // Whether a title or a viewer still depends on it.
    std::function<bool(const Roster::Member&)> is_in_use;
  };

  explicit MapService(Parts parts) : parts_(std::move(parts)) {}

  void on_call(const Caller& caller, wire::ChangeMap::Reader change);
  // To be called when a disk may have stored the map.
  void answer_if_committed();
  // Once a heartbeat.
  void tick();

  wire::Status::Actor::Standing standing_of(const Roster::Member& member) const;

 private:
  const ClusterMap& map() const { return parts_.settings.map.all(); }
  Result<> check_can_change() const;
  void note_changes(const ClusterMap& next);

  void take_back_in(ClusterMap& next) const;
  void give_up_on_silent(ClusterMap& next) const;
  void drop_retired(ClusterMap& next) const;
  void change_a_voter(ClusterMap& next) const;
  void note_files_of_standbys(ClusterMap& next) const;

  Parts parts_;
  std::set<Caller> waiting_;
};

}  // namespace nadcast
