// The lease that makes one of a cluster's file managers the active one.
//
// A disk that grants it accepts no rival's claim for a lease's length. The file manager counts that
// time from before it asked, and a tenth shorter, so it stops serving before a rival can begin.
// Without standbys there is no rival, and the lease is held from the election on.
#pragma once

#include "filemanager/membership/election.hpp"

namespace nadcast {

class Lease {
 public:
  Lease(Ports& ports, const ManagerSettings& settings, const Roster& roster, const Catalog& catalog,
        const Mandate& mandate)
      : ports_(ports), settings_(settings), roster_(roster), catalog_(catalog), mandate_(mandate) {}

  void on_granted(const std::string& disk, Time asked);
  // To be called when the voters, or the disks that have joined, may have changed. Until the map
  // `is_committed`, a rival may count on other voters, and so the lease takes a full majority.
  void recount(bool is_committed);

  // A majority of voters has granted it at some time.
  bool was_won() const { return won_at_.has_value(); }
  std::optional<Time> won_at() const { return won_at_; }
  // From the claim to the first majority, which takes at least two round trips.
  Duration time_to_win() const { return won_at_.value() - claimed_at_.value(); }
  bool is_held() const { return was_won() && (!is_needed() || ports_.now() < held_until_); }
  // It has been without enough voters for so long that it should let them go.
  bool is_hopeless() const;

  // Once a heartbeat: asks the disks again, and tells those who may not know of us.
  void renew();
  void ask(const std::string& disk) const;
  void tell(const std::string& actor) const;
  void tell_everyone() const;

 private:
  bool is_needed() const { return settings_.map.has_standbys(); }
  bool may_be_unknown() const;
  void tell_other_clusters() const;
  void send(const std::string& to, bool asks) const;

  Ports& ports_;
  const ManagerSettings& settings_;
  const Roster& roster_;
  const Catalog& catalog_;
  const Mandate& mandate_;
  std::unordered_map<std::string, Time> granted_;  // By disk: when we last asked with success.
  std::optional<Time> claimed_at_;
  std::optional<Time> won_at_;
  Time held_until_{};
};

}  // namespace nadcast
