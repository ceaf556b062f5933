// What has been wrong with the cluster, and when. It decides which promises applied at any time.
#pragma once

#include "actors/faults/fault.hpp"
#include "config/config.hpp"

namespace nadcast::chaos {

struct Period {
  Time from{};
  Time until{};

  bool overlaps(Period other) const { return from <= other.until && other.from <= until; }
};

class Conditions {
 public:
  // How long a restarted process takes to be heard and to be told all that it has missed.
  static constexpr Duration kRejoinTime = 2s;

  explicit Conditions(const Config& config);

  // A fault counts for all of its `lasts`, even if it is healed before.
  void on_fault(const Fault& fault, Time now);
  // A recording goes on without disks that fail, and they lack its shards until they are repaired.
  void set_recording(bool is_recording, Time now);
  void on_direct_client(const std::string& name, const std::string& cluster) {
    cluster_of_client_[name] = cluster;
  }
  void on_repaired(const std::string& disk, Time now);

  // A disk that was away lacks what its followers need, for as long as the longest interval.
  void on_interval(Duration length) { longest_interval_ = std::max(longest_interval_, length); }

  // The disks that were wiped or corrupted, and are not repaired yet.
  ActorSet destroyed_disks() const;
  ActorSet impaired_disks(Time time) const;

  // Each of these is true if it held at any moment of the period.
  // With a node, only the disks of its cluster count.
  bool beyond_r(Period period, const std::string& node = "") const;
  bool is_impaired(std::string_view disk, Period period) const;
  bool is_away(std::string_view node, Period period) const;
  // These two consider the nodes of every cluster.
  bool manager_is_away(Period period) const { return is_any_away(NodeRole::kFileManager, period); }
  bool is_any_away(NodeRole role, Period period) const;
  // The most by which a message may have been held up.
  Duration delay_in(Period period) const;

  // Messages were lost or delayed beyond the limit, clocks were skewed, or there were two file
  // managers.
  bool network_is_troubled(Period period) const;
  // The same, but for faults that strike only gateways.
  bool streams_are_troubled(Period period) const;
  // Whether there was no fault but duplication, and delay within the limit.
  bool is_undisturbed(Period period) const;
  bool had(FaultKind kind, Period period) const;

  // Whether the file manager may only now hear of a twin, or of an earlier incarnation whose claim
  // reached few disks.
  bool may_meet_rival(Time now) const;

  // Whether the disks, the network and this network node were as a promise of service requires.
  bool can_serve(std::string_view node, Period period) const {
    return !beyond_r(period) && !network_is_troubled(period) && !is_away(node, period);
  }

 private:
  enum class Effect {
    kDiskImpaired,
    kNodeAway,
    kNetworkTroubled,
    kGatewayTroubled,
    kDelayed,
    kHarmless
  };

  struct Incident {
    Effect effect{};
    FaultKind cause{};
    std::string actor;
    Period period;
    Duration delay{};
    Time ends{};  // When the fault itself ends, if the period lasts until a repair.
  };

  const std::string& cluster_of(const std::string& actor) const;
  Period impairment(const Incident& incident) const;

  const Config& config_;
  std::map<std::string, std::string> cluster_of_client_;
  std::vector<Incident> incidents_;
  Duration longest_interval_{};
  bool is_recording_ = false;
};

}  // namespace nadcast::chaos
