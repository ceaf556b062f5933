#include "filemanager/roster.hpp"

namespace nadcast {
namespace {

// All zeros for one that has not been heard.
wire::Claim::Reader claim_of(const Roster::Member& disk) {
  return disk.report ? (*disk.report)->getClaim() : wire::Claim::Reader();
}

}  // namespace

Roster::Roster(const Clock& clock, const ManagerSettings& settings)
    : clock_(clock), down_after_(settings.down_after()) {
  for (const NodeConfig& node : settings.topology.nodes) {
    if (node.role == NodeRole::kFileManager) continue;
    for (const std::string& actor : node.actors()) members_[actor] = {node.name, node.role};
    for (const DiskConfig& disk : node.disks) {
      disk_indexes_[disk.name] = disks_.size();
      disks_.push_back(disk.name);
      disk_members_.push_back(&members_.at(disk.name));
    }
  }
}

bool Roster::on_heartbeat(const std::string& from, wire::Heartbeat::Reader heartbeat) {
  const auto found = members_.find(from);
  if (found == members_.end() || found->second.is_disk() != heartbeat.isDisk()) return false;
  Member& member = found->second;
  member.last_heard = clock_.now();
  member.process_id = heartbeat.getProcessId();
  member.feature_level = heartbeat.getLevel();
  member.aligned = heartbeat.getClusterUs() != 0;
  if (heartbeat.isNetwork()) {
    const uint32_t load = heartbeat.getNetwork().getLoad();
    member.other_load = load - std::min(load, heartbeat.getNetwork().getTickets().size());
    member.scanned_bytes = heartbeat.getNetwork().getScannedBytes();
    member.scan_read_bytes = heartbeat.getNetwork().getScanReadBytes();
  }
  if (!heartbeat.isDisk()) {
    member.incarnation = static_cast<uint64_t>(heartbeat.getStartedUs());
    return true;
  }
  if (member.incarnation != heartbeat.getDisk().getLife()) {
    const wire::Claim::Reader claim = heartbeat.getDisk().getClaim();
    member.was_blank = claim.getEpoch() == 0;
    if (claim.getCluster() != 0) is_new_ = false;
  }
  member.report.emplace(heartbeat.getDisk());
  member.incarnation = heartbeat.getDisk().getLife();
  return true;
}

std::optional<size_t> Roster::index_of(const std::string& disk) const {
  const auto found = disk_indexes_.find(disk);
  return found == disk_indexes_.end() ? std::nullopt : std::optional(found->second);
}

// A wiped disk has forgotten what it acknowledged. So the others must be enough to meet every
// majority, unless there are no more to wait for or the cluster is new. A disk whose epoch
// is ignored does not count among them either, so an epoch that a majority has taken is never
// missed.
bool Roster::is_quorum(const std::vector<std::string>& disks) const {
  if (disks.size() < majority()) return false;
  const auto remembers = [&](const std::string& disk) {
    return !members_.at(disk).was_blank && !has_outlandish_epoch(disk);
  };
  return std::ranges::count_if(disks, remembers) + majority() > disks_.size() ||
         disks.size() == disks_.size() || is_new_;
}

std::vector<std::string> Roster::blank_disks() const {
  return disks_where([](const Member& disk) { return disk.was_blank; });
}

bool Roster::has_outlandish_epoch(const std::string& disk) const {
  const Member& member = members_.at(disk);
  const uint64_t epoch = claim_of(member).getEpoch();
  if (epoch <= wire::MAX_EPOCH_LEAD || (*member.report)->getClaimIsChecked()) return false;
  return std::ranges::all_of(disk_members_, [&](const Member* other) {
    return other == &member || claim_of(*other).getEpoch() < epoch - wire::MAX_EPOCH_LEAD;
  });
}

bool Roster::is_alive(const std::string& actor) const {
  const auto found = members_.find(actor);
  return found != members_.end() && is_alive(found->second);
}

bool Roster::is_up(const std::string& actor) const {
  const auto found = members_.find(actor);
  return found != members_.end() && is_up(found->second);
}

bool Roster::everyone_is_up() const {
  return std::ranges::all_of(members_, [&](const auto& entry) { return is_up(entry.second); });
}

bool Roster::has_member_below(uint16_t feature_level) const {
  return std::ranges::any_of(members_, [&](const auto& entry) {
    return (entry.second.last_heard || entry.second.role == NodeRole::kNetwork) &&
           entry.second.feature_level < feature_level;
  });
}

bool Roster::hears_a_disk() const {
  const Time lately = clock_.now() - down_after_ * 3 / 8;
  return std::ranges::any_of(disk_members_,
                             [&](const Member* disk) { return disk->last_heard >= lately; });
}

std::vector<std::string> Roster::disks_up() const {
  return disks_where([&](const Member& disk) { return is_up(disk); });
}

std::vector<std::string> Roster::silent_disks() const {
  return disks_where([&](const Member& disk) { return !is_alive(disk); });
}

std::vector<std::string> Roster::disks_refusing_writes() const {
  return disks_where(
      [](const Member& disk) { return disk.report && (*disk.report)->getRefusesWrites(); });
}

std::vector<std::string> Roster::disks_where(const std::function<bool(const Member&)>& test) const {
  std::vector<std::string> found;
  for (size_t i = 0; i < disks_.size(); ++i) {
    if (test(disk(i))) found.push_back(disks_[i]);
  }
  return found;
}

std::vector<std::string> Roster::network_nodes_up() const {
  std::vector<std::string> up;
  for (const auto& [name, member] : members_) {
    if (member.role == NodeRole::kNetwork && is_up(member)) up.push_back(name);
  }
  return up;
}

Roster::Census Roster::census() const {
  std::vector<wire::Claim::Reader> claims;
  for (const auto& [name, member] : members_) {
    if (!member.report) continue;
    // Those that are checked go first, and so win a tie.
    claims.insert((*member.report)->getClaimIsChecked() ? claims.begin() : claims.end(),
                  claim_of(member));
  }
  Census census{claims.size()};
  std::map<uint64_t, size_t> votes;
  for (const auto claim : claims) {
    if (claim.getCluster() == 0 || ++votes[claim.getCluster()] <= census.named) continue;
    census.cluster = claim.getCluster();
    ++census.named;
  }
  for (const auto claim : claims) {
    if (claim.getCluster() == census.cluster && claim.getManager() != 0)
      census.managers.insert(claim.getManager());
  }
  for (const auto& [name, member] : members_) {
    if (!member.report) continue;
    const wire::Claim::Reader claim = claim_of(member);
    // One that obeys the same file manager as the others has only a damaged cluster id.
    if (claim.getCluster() != 0 && claim.getCluster() != census.cluster &&
        !census.managers.contains(claim.getManager()))
      continue;
    census.disks.push_back(name);
    if (!has_outlandish_epoch(name))
      census.highest_epoch = std::max(census.highest_epoch, claim.getEpoch());
  }
  return census;
}

DeviceSpeed Roster::speed_of(size_t index) const {
  const wire::DiskReport::Reader report = **disk(index).report;
  return DeviceSpeed{
      Duration(report.getAccessUs()), std::max<uint64_t>(report.getBytesPerSecond(), 1),
      report.getClusterBytes(),       Duration(report.getWriteAccessUs()),
      report.getScanBytesPerSecond(), Duration(report.getCycleOverheadUs())};
}

}  // namespace nadcast
