#include "filemanager/roster.hpp"

#include "actors/membership.hpp"

namespace nadcast {
namespace {

// All zeros for one that has not been heard.
wire::Claim::Reader claim_of(const Roster::Member& disk) {
  return disk.report ? (*disk.report)->getClaim() : wire::Claim::Reader();
}

}  // namespace

Roster::Roster(const Clock& clock, const ManagerSettings& settings, std::string own_name)
    : clock_(clock),
      map_(settings.map),
      own_name_(std::move(own_name)),
      down_after_(settings.down_after()) {
  follow_map();
  is_following_ = true;
}

void Roster::follow_map() {
  std::ranges::fill(disk_members_, &gone_);
  disks_.clear();
  lowest_level_.reset();
  voters_ = map_.all().voters.size();
  voters_in_map_ = 0;
  std::set<std::string> names;
  for (const NodeConfig& node : map_.own().nodes) {
    for (const std::string& actor : node.actors()) {
      if (actor == own_name_) continue;
      names.insert(actor);
      enter(node, actor);
    }
  }
  std::erase_if(members_, [&](const auto& entry) { return !names.contains(entry.first); });
}

void Roster::enter(const NodeConfig& node, const std::string& actor) {
  const ClusterMap& map = map_.all();
  Member& member = members_[actor];
  if (member.name.empty() || member.role != node.role)
    member = {.name = actor, .role = node.role, .added = clock_.now()};
  member.domain = node.failure_domain();
  member.is_voter = member.is_disk() && map.is_voter(actor);
  member.is_out = map.is_out(actor);
  member.is_retired = map.is_retired(actor);
  member.disks_on_link = count_of(node.disks);
  const bool has_joined = map.version.is_stored() && !map.file_nodes.empty() &&
                          std::ranges::count(map.file_nodes, node) == 0;
  const uint32_t digest = has_joined ? address_digest(node.control) : 0;
  if (std::exchange(member.address_digest, digest) != digest && is_following_)
    member.moved = clock_.now();
  if (!member.is_disk()) return;
  const size_t index = disk_indexes_.try_emplace(actor, disk_members_.size()).first->second;
  disk_members_.resize(disk_indexes_.size());
  disk_members_[index] = &member;
  disks_.push_back(actor);
  voters_in_map_ += member.is_voter ? 1 : 0;
}

bool Roster::on_heartbeat(const std::string& from, wire::Heartbeat::Reader heartbeat) {
  const auto found = members_.find(from);
  if (found == members_.end() || found->second.is_disk() != heartbeat.isDisk()) return false;
  Member& member = found->second;
  if (member.address_digest != 0 && member.address_digest != heartbeat.getAddressDigest())
    return false;
  if (heartbeat.hasIdentity()) member.identity.emplace(heartbeat.getIdentity());
  if (!member.last_heard || member.feature_level != heartbeat.getLevel()) lowest_level_.reset();
  member.last_heard = member.last_alive = clock_.now();
  member.process_id = heartbeat.getProcessId();
  member.feature_level = heartbeat.getLevel();
  member.aligned = heartbeat.getClusterUs() != 0;
  if (heartbeat.isNetwork()) {
    const uint32_t load = heartbeat.getNetwork().getLoad();
    const uint32_t tickets =
        heartbeat.getNetwork().getTickets().size() + heartbeat.getNetwork().getUnlistedTickets();
    member.other_load = load - std::min(load, tickets);
    member.memory.emplace(heartbeat.getNetwork().getMemory());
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
    member.stored_map = {};
  }
  member.stored_map =
      std::max(member.stored_map, MapVersion::from(heartbeat.getDisk().getMapVersion()));
  member.report.emplace(heartbeat.getDisk());
  member.incarnation = heartbeat.getDisk().getLife();
  return true;
}

void Roster::on_joined(const std::string& disk, wire::Inventory::Reader inventory) {
  Member& member = members_.at(disk);
  member.joined_incarnation = inventory.getLife();
  member.stored_map = std::max(member.stored_map, MapVersion::from(inventory.getMapVersion()));
}

void Roster::vouch_for(size_t disk) {
  if (disk_members_[disk] != &gone_) disk_members_[disk]->last_alive = clock_.now();
}

const Roster::Member* Roster::find(const std::string& actor) const {
  const auto found = members_.find(actor);
  return found == members_.end() ? nullptr : &found->second;
}

bool Roster::is_voter(const std::string& disk) const {
  const Member* member = find(disk);
  return member && member->is_voter;
}

size_t Roster::voters_among(const std::vector<std::string>& disks) const {
  return std::ranges::count_if(disks, [&](const std::string& disk) { return is_voter(disk); });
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
  if (voters_among(disks) < majority()) return false;
  const auto remembers = [&](const std::string& disk) {
    return is_voter(disk) && !members_.at(disk).was_blank && !has_outlandish_epoch(disk);
  };
  return std::ranges::count_if(disks, remembers) + majority() > voters_ || has_all_voters(disks) ||
         is_new_;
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

bool Roster::may_be_alive(const std::string& actor) const {
  const Member* member = find(actor);
  return member && (is_alive(*member) || has_just_moved(*member));
}

bool Roster::is_up(const std::string& actor) const {
  const auto found = members_.find(actor);
  return found != members_.end() && is_up(found->second);
}

bool Roster::everyone_is_up() const {
  return std::ranges::all_of(members_, [&](const auto& entry) {
    const Member& member = entry.second;
    return is_up(member) || member.is_leaving() || member.role == NodeRole::kFileManager;
  });
}

const Roster::Member* Roster::member_without_map() const {
  for (const auto& [name, member] : members_) {
    if (is_alive(member) && member.feature_level < kMapLevel) return &member;
  }
  return nullptr;
}

bool Roster::has_member_below(uint16_t feature_level) const {
  if (lowest_level_) return *lowest_level_ < feature_level;
  uint16_t lowest = UINT16_MAX;
  for (const auto& [name, member] : members_) {
    if (member.last_heard || (member.role == NodeRole::kNetwork && !map_.all().version.is_stored()))
      lowest = std::min(lowest, member.feature_level);
  }
  lowest_level_ = lowest;
  return lowest < feature_level;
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
  for (const Member* disk : disk_members_) {
    if (disk != &gone_ && test(*disk)) found.push_back(disk->name);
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

std::vector<std::string> Roster::network_nodes_for_work() const {
  std::vector<std::string> staying = network_nodes_up();
  std::erase_if(staying, [&](const std::string& node) { return members_.at(node).is_retired; });
  return staying.empty() ? network_nodes_up() : staying;
}

Roster::Census Roster::census() const {
  std::vector<wire::Claim::Reader> claims;
  for (const auto& [name, member] : members_) {
    if (!member.report || !is_alive(member)) continue;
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
    if (!member.report || !is_alive(member)) continue;
    const wire::Claim::Reader claim = claim_of(member);
    // One that obeys the same file manager as the others has only a damaged cluster id.
    if (claim.getCluster() != 0 && claim.getCluster() != census.cluster &&
        !census.managers.contains(claim.getManager()))
      continue;
    census.disks.push_back(name);
    if (has_outlandish_epoch(name) || claim.getEpoch() <= census.highest_epoch) continue;
    census.highest_epoch = claim.getEpoch();
    census.last_manager = claim.getManager();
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
