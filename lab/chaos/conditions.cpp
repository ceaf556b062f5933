#include "lab/chaos/conditions.hpp"

namespace nadcast::chaos {
namespace {

constexpr Time kUntilRepaired{1000h};

}  // namespace

void Conditions::on_fault(const Fault& fault, Time now) {
  using enum FaultKind;
  if (fault.kind == kFull || fault.kind == kHeal) return;  // A full disk reads as well as ever.
  Period period{now, now + fault.lasts.value_or(0us)};
  if (fault.kind == kCorrupt || fault.kind == kWipe) period.until = kUntilRepaired;
  if (fault.kind == kSlow || fault.kind == kDelay) period.until += fault.delay + fault.jitter;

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
  if (troubles_all) return spells_.push_back({Effect::kNetworkTroubled, fault.kind, "", period});
  for (const std::string& actor : targets) {
    spells_.push_back(
        {is_disk(actor) ? Effect::kDiskImpaired : Effect::kNodeAway, fault.kind, actor, period});
  }
}

void Conditions::on_repaired(const std::string& disk, Time now) {
  for (Spell& spell : spells_) {
    if (spell.actor == disk && spell.period.until == kUntilRepaired) spell.period.until = now;
  }
}

ActorSet Conditions::destroyed_disks() const {
  ActorSet disks;
  for (const Spell& spell : spells_) {
    if (spell.period.until == kUntilRepaired) disks.insert(spell.actor);
  }
  return disks;
}

// A disk that is back learns its streams from the file manager, and only then refills its cache.
Period Conditions::impairment(const Spell& spell) const {
  Time back = spell.period.until;
  for (const Spell& other : spells_) {
    if (other.actor == config_.file_manager().name && other.period.from <= back + kRejoinTime)
      back = std::max(back, other.period.until);
  }
  return {spell.period.from, back + kRejoinTime + longest_interval_};
}

ActorSet Conditions::impaired_disks(Time time) const {
  ActorSet disks;
  for (const Spell& spell : spells_) {
    if (spell.effect == Effect::kDiskImpaired && impairment(spell).overlaps({time, time}))
      disks.insert(spell.actor);
  }
  return disks;
}

bool Conditions::beyond_r(Period period) const {
  const auto too_many_at = [&](Time time) {
    return impaired_disks(time).size() > config_.parity_shards;
  };
  return too_many_at(period.from) || std::ranges::any_of(spells_, [&](const Spell& spell) {
           const Time start = spell.period.from;
           return period.overlaps({start, start}) && too_many_at(start);
         });
}

bool Conditions::is_impaired(std::string_view disk, Period period) const {
  return std::ranges::any_of(spells_, [&](const Spell& spell) {
    return spell.actor == disk && impairment(spell).overlaps(period);
  });
}

bool Conditions::is_away(std::string_view node, Period period) const {
  return std::ranges::any_of(spells_, [&](const Spell& spell) {
    return spell.actor == node && spell.period.overlaps(period);
  });
}

bool Conditions::network_is_troubled(Period period) const {
  return std::ranges::any_of(spells_, [&](const Spell& spell) {
    return spell.effect == Effect::kNetworkTroubled && spell.period.overlaps(period);
  });
}

bool Conditions::may_meet_rival(Time now) const {
  const Period ever{Time(), now};
  const Period lately{now - 2 * kRejoinTime, now};
  return (had(FaultKind::kTwin, ever) || manager_is_away(ever)) &&
         std::ranges::any_of(spells_,
                             [&](const Spell& spell) { return spell.period.overlaps(lately); });
}

bool Conditions::had(FaultKind kind, Period period) const {
  return std::ranges::any_of(spells_, [&](const Spell& spell) {
    return spell.cause == kind && spell.period.overlaps(period);
  });
}

}  // namespace nadcast::chaos
