#include "filemanager/roster.hpp"

namespace nadcast {

Roster::Roster(const Clock& clock, const Config& config)
    : clock_(clock), down_after_(config.down_after()) {
  for (const NodeConfig& node : config.nodes) {
    if (node.role == NodeRole::kFileManager) continue;
    for (const std::string& actor : node.actors()) members_[actor] = {node.name, node.role};
    for (const DiskConfig& disk : node.disks) disks_.push_back(disk.name);
  }
}

bool Roster::on_heartbeat(const std::string& from, wire::Heartbeat::Reader heartbeat) {
  const auto found = members_.find(from);
  if (found == members_.end() || found->second.is_disk() != heartbeat.isDisk()) return false;
  Member& member = found->second;
  member.last_heard = clock_.now();
  member.process_id = heartbeat.getProcessId();
  member.aligned = heartbeat.getClusterUs() != 0;
  if (heartbeat.isNetwork()) member.load = heartbeat.getNetwork().getLoad();
  if (heartbeat.isDisk()) member.report.emplace(heartbeat.getDisk());
  return true;
}

bool Roster::is_alive(const std::string& actor) const {
  const auto found = members_.find(actor);
  return found != members_.end() && found->second.last_heard >= clock_.now() - down_after_;
}

bool Roster::is_up(const std::string& actor) const {
  if (!is_alive(actor)) return false;
  const Member& member = members_.at(actor);
  return member.aligned && (!member.is_disk() || member.joined());
}

bool Roster::everyone_is_up() const {
  return std::ranges::all_of(members_, [&](const auto& entry) { return is_up(entry.first); });
}

std::vector<std::string> Roster::disks_up() const {
  std::vector<std::string> up = disks_;
  std::erase_if(up, [&](const std::string& disk) { return !is_up(disk); });
  return up;
}

Roster::Census Roster::census() const {
  std::vector<wire::Claim::Reader> claims;
  for (const auto& [name, member] : members_) {
    if (member.report) claims.push_back((*member.report)->getClaim());
  }
  Census census{claims.size()};
  std::map<uint64_t, size_t> votes;
  for (const auto claim : claims) {
    if (claim.getCluster() == 0 || ++votes[claim.getCluster()] <= census.named) continue;
    census.cluster = claim.getCluster();
    ++census.named;
  }
  for (const auto claim : claims) {
    if (claim.getCluster() != 0 && claim.getCluster() != census.cluster) continue;
    ++census.disks;
    census.highest_epoch = std::max(census.highest_epoch, claim.getEpoch());
  }
  return census;
}

std::optional<DeviceSpeed> Roster::speed_of(const std::string& disk) const {
  const auto found = members_.find(disk);
  if (found == members_.end() || !found->second.report) return std::nullopt;
  const wire::DiskReport::Reader report = **found->second.report;
  return DeviceSpeed{Duration(report.getAccessUs()),
                     std::max<uint64_t>(report.getBytesPerSecond(), 1)};
}

}  // namespace nadcast
