#include "filemanager/roster.hpp"

namespace nadcast {

Roster::Roster(const Clock& clock, const Config& config)
    : clock_(clock), down_after_(config.down_after()) {
  for (const NodeConfig& node : config.nodes) {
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
  member.aligned = heartbeat.getClusterUs() != 0;
  if (heartbeat.isNetwork()) member.load = heartbeat.getNetwork().getLoad();
  if (!heartbeat.isDisk()) return true;
  member.report.emplace(heartbeat.getDisk());
  member.life = heartbeat.getDisk().getLife();
  return true;
}

std::optional<size_t> Roster::index_of(const std::string& disk) const {
  const auto found = disk_indexes_.find(disk);
  return found == disk_indexes_.end() ? std::nullopt : std::optional(found->second);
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

bool Roster::hears_a_disk() const {
  const Time lately = clock_.now() - down_after_ * 3 / 8;
  return std::ranges::any_of(disk_members_,
                             [&](const Member* disk) { return disk->last_heard >= lately; });
}

std::vector<std::string> Roster::disks_up() const {
  std::vector<std::string> up = disks_;
  std::erase_if(up, [&](const std::string& disk) { return !is_up(disk); });
  return up;
}

std::vector<std::string> Roster::silent_disks() const {
  std::vector<std::string> silent;
  for (size_t i = 0; i < disks_.size(); ++i) {
    if (!is_alive(disk(i))) silent.push_back(disks_[i]);
  }
  return silent;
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

DeviceSpeed Roster::speed_of(size_t index) const {
  const wire::DiskReport::Reader report = **disk(index).report;
  return DeviceSpeed{Duration(report.getAccessUs()),
                     std::max<uint64_t>(report.getBytesPerSecond(), 1)};
}

}  // namespace nadcast
