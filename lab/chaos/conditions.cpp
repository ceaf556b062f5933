#include "lab/chaos/conditions.hpp"

#include "actors/faults/link_filter.hpp"
#include "lab/chaos/plan.hpp"

namespace nadcast::chaos {
namespace {

constexpr Time kUntilRepaired{1000h};

}  // namespace

Conditions::Conditions(const Config& config) : config_(config) {
  for (const Link& link : config.links) {
    for (Fault fault : faults_of(link)) {
      fault.lasts = 100h;
      on_fault(fault, Time());
    }
  }
}

void Conditions::on_fault(const Fault& fault, Time now) {
  using enum FaultKind;
  if (fault.kind == kHeal) return;
  Period period{now, now + fault.lasts.value_or(0us) + longest_backlog(fault)};
  if (destroys(fault)) period.until = kUntilRepaired;
  if (fault.kind == kDelay)
    return incidents_.push_back({Effect::kDelayed, kDelay, "", period, fault.delay + fault.jitter});
  if (fault.kind == kDuplicate)
    return incidents_.push_back({Effect::kHarmless, kDuplicate, "", period});

  const ActorSet targets = targets_of(fault, config_);
  const auto is_disk = [&](const std::string& actor) {
    const NodeConfig* node = config_.find_node(actor);
    return !node || !node->disks.empty();
  };
  // A partition is an outage of its targets if it cuts off only disks, or whole nodes without any.
  const auto disks = static_cast<size_t>(std::ranges::count_if(targets, is_disk));
  const bool is_outage = disks == targets.size() || (disks == 0 && fault.peers.empty());
  const bool troubles_all =
      fault.kind == kPartition
          ? !is_outage
          : strikes_links(fault.kind) || fault.kind == kSkew || fault.kind == kTwin;
  if (troubles_all) {
    const bool spares_streams = std::ranges::all_of(targets, [&](const std::string& actor) {
      const NodeConfig* node = config_.find_node(actor);
      return node && node->role == NodeRole::kGateway;
    });
    return incidents_.push_back(
        {spares_streams ? Effect::kGatewayTroubled : Effect::kNetworkTroubled, fault.kind, "",
         period});
  }
  for (const std::string& actor : targets) {
    // A full disk reads as well as ever.
    const Effect of_disk = fault.kind == kFull ? Effect::kHarmless : Effect::kDiskImpaired;
    incidents_.push_back({is_disk(actor) ? of_disk : Effect::kNodeAway, fault.kind, actor, period});
  }
  if (is_recording_) set_recording(true, now);
}

void Conditions::set_recording(bool is_recording, Time now) {
  is_recording_ = is_recording;
  for (Incident& incident : incidents_) {
    if (!is_recording || incident.effect == Effect::kNodeAway || incident.actor.empty() ||
        incident.period.until < now || incident.period.until == kUntilRepaired)
      continue;
    incident.effect = Effect::kDiskImpaired;
    incident.ends = std::exchange(incident.period.until, kUntilRepaired);
  }
}

void Conditions::on_repaired(const std::string& disk, Time now) {
  for (Incident& incident : incidents_) {
    if (incident.actor == disk && incident.period.until == kUntilRepaired && incident.ends < now)
      incident.period.until = now;
  }
}

ActorSet Conditions::destroyed_disks() const {
  ActorSet disks;
  for (const Incident& incident : incidents_) {
    if (incident.period.until == kUntilRepaired) disks.insert(incident.actor);
  }
  return disks;
}

const std::string& Conditions::cluster_of(const std::string& actor) const {
  if (is_direct_client(actor)) return cluster_of_client_.at(actor);
  return config_.cluster_of(*std::ranges::find_if(config_.nodes, [&](const NodeConfig& node) {
    return node.name == actor || std::ranges::count(node.disks, actor, &DiskConfig::name) > 0;
  }));
}

// A disk that is back learns its streams from the file manager, and only then refills its cache.
Period Conditions::impairment(const Incident& incident) const {
  Time back = incident.period.until;
  for (const Incident& other : incidents_) {
    if (other.effect == Effect::kNodeAway &&
        config_.find_node(other.actor)->role == NodeRole::kFileManager &&
        cluster_of(other.actor) == cluster_of(incident.actor) &&
        other.period.from <= back + kRejoinTime)
      back = std::max(back, other.period.until);
  }
  return {incident.period.from, back + kRejoinTime + longest_interval_};
}

ActorSet Conditions::impaired_disks(Time time) const {
  ActorSet disks;
  for (const Incident& incident : incidents_) {
    if (incident.effect == Effect::kDiskImpaired && impairment(incident).overlaps({time, time}))
      disks.insert(incident.actor);
  }
  return disks;
}

bool Conditions::beyond_r(Period period, const std::string& node) const {
  const auto too_many_at = [&](Time time) {
    std::map<std::string, size_t> by_cluster;
    return std::ranges::any_of(impaired_disks(time), [&](const std::string& disk) {
      return (node.empty() || cluster_of(disk) == cluster_of(node)) &&
             ++by_cluster[cluster_of(disk)] > config_.parity_shards;
    });
  };
  return too_many_at(period.from) || std::ranges::any_of(incidents_, [&](const Incident& incident) {
           const Time start = incident.period.from;
           return period.overlaps({start, start}) && too_many_at(start);
         });
}

bool Conditions::is_impaired(std::string_view disk, Period period) const {
  return std::ranges::any_of(incidents_, [&](const Incident& incident) {
    return incident.actor == disk && incident.effect == Effect::kDiskImpaired &&
           impairment(incident).overlaps(period);
  });
}

bool Conditions::is_away(std::string_view node, Period period) const {
  return std::ranges::any_of(incidents_, [&](const Incident& incident) {
    return incident.actor == node && incident.period.overlaps(period);
  });
}

bool Conditions::is_any_away(NodeRole role, Period period) const {
  return std::ranges::any_of(config_.nodes, [&](const NodeConfig& node) {
    return node.role == role && is_away(node.name, period);
  });
}

// Delays that hold at once add up.
Duration Conditions::delay_in(Period period) const {
  Duration most{};
  for (const Incident& incident : incidents_) {
    if (incident.effect != Effect::kDelayed || !incident.period.overlaps(period)) continue;
    const Time time = std::max(incident.period.from, period.from);
    Duration sum{};
    for (const Incident& other : incidents_)
      sum += other.period.overlaps({time, time}) ? other.delay : 0us;
    most = std::max(most, sum);
  }
  return most;
}

bool Conditions::network_is_troubled(Period period) const {
  return streams_are_troubled(period) ||
         std::ranges::any_of(incidents_, [&](const Incident& incident) {
           return incident.effect == Effect::kGatewayTroubled && incident.period.overlaps(period);
         });
}

bool Conditions::streams_are_troubled(Period period) const {
  return delay_in(period) > kLongestDelay ||
         std::ranges::any_of(incidents_, [&](const Incident& incident) {
           return incident.effect == Effect::kNetworkTroubled && incident.period.overlaps(period);
         });
}

bool Conditions::may_meet_rival(Time now) const {
  const Period ever{Time(), now};
  const Period lately{now - 2 * kRejoinTime, now};
  return (had(FaultKind::kTwin, ever) || manager_is_away(ever)) &&
         std::ranges::any_of(incidents_, [&](const Incident& incident) {
           return incident.effect != Effect::kHarmless && incident.period.overlaps(lately);
         });
}

bool Conditions::is_undisturbed(Period period) const {
  // A disk that has failed a write refuses others for a minute.
  const Period for_writes{period.from - 1min, period.until};
  return !network_is_troubled(period) && !had(FaultKind::kFull, for_writes) &&
         !had(FaultKind::kIoErrors, for_writes) &&
         std::ranges::none_of(incidents_, [&](const Incident& incident) {
           return !incident.actor.empty() && incident.period.overlaps(period);
         });
}

bool Conditions::had(FaultKind kind, Period period) const {
  return std::ranges::any_of(incidents_, [&](const Incident& incident) {
    return incident.cause == kind && incident.period.overlaps(period);
  });
}

}  // namespace nadcast::chaos
