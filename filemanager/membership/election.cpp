#include "filemanager/membership/election.hpp"

#include <ranges>

#include "actors/membership.hpp"
#include "config/digest.hpp"

namespace nadcast {
namespace {

constexpr size_t kKnownTitlesPerClaim = 1024;
constexpr Duration kTurnOfStandby = 150ms;
constexpr Duration kTimeToStart = 1s;

}  // namespace

Election::Election(Ports& ports, const ManagerSettings& settings, const Roster& roster,
                   const Catalog& catalog, Mandate& mandate, bool is_cold)
    : ports_(ports),
      settings_(settings),
      roster_(roster),
      catalog_(catalog),
      mandate_(mandate),
      is_cold_(is_cold) {
  const uint64_t lot = ports.random_id();
  mandate.incarnation = node_bits_of(digest_of(ports.name())) | (lot ^ node_bits_of(lot));
}

bool Election::try_to_take_epoch() {
  const Roster::Census census = roster_.census();
  if (!roster_.is_quorum(census.disks)) {
    turn_.reset();
    return false;
  }
  // Empty disks could be from any cluster, so unless most name one, the others get time to speak.
  const bool settled = census.named >= roster_.majority() || census.heard == roster_.disks().size();
  if (!settled && ports_.now() - started_ < 2 * settings_.heartbeat()) return false;
  if (!turn_) turn_ = ports_.now() + head_start_of_rivals(census);
  if (ports_.now() < *turn_) return false;

  mandate_.epoch = std::max(census.highest_epoch, settings_.map.all().version.epoch) + 1;
  mandate_.cluster = census.cluster != 0 ? census.cluster : ports_.random_id();
  predecessor_ = census.last_manager;
  former_managers_.assign(census.managers.begin(), census.managers.end());
  for (const std::string& disk : roster_.disks()) {
    if (roster_.members().at(disk).report) claim(disk);
  }
  return true;
}

// File managers take turns, so that they do not split the disks between them. The last to have
// been active goes first, as the disks need not wait for its lease to end.
Duration Election::head_start_of_rivals(const Roster::Census& census) const {
  if (!settings_.map.has_standbys()) return 0us;
  const std::vector<std::string>& managers = settings_.map.managers();
  const auto place = std::ranges::find(managers, ports_.name()) - managers.begin();
  if (settings_.map.all().is_retired(ports_.name()))
    return 2 * settings_.lease() + place * kTurnOfStandby;
  const bool goes_first = census.last_manager == 0 ? place == 0
                                                   : node_bits_of(census.last_manager) ==
                                                         node_bits_of(mandate_.incarnation);
  return goes_first ? 0us : (place + 1) * kTurnOfStandby + (is_cold_ ? kTimeToStart : 0us);
}

void Election::claim(const std::string& disk) {
  Message message;
  auto claim = message->initClaim();
  claim.setEpoch(mandate_.epoch);
  claim.setManager(mandate_.incarnation);
  claim.setCluster(mandate_.cluster);
  claim.setTakesPages(true);
  const wire::DiskReport::Reader report = **roster_.members().at(disk).report;
  if (belongs_elsewhere(report) && !report.getClaimIsChecked()) write_known_ids(claim);
  ports_.send(disk, message);
}

bool Election::belongs_elsewhere(wire::DiskReport::Reader report) const {
  const uint64_t named = report.getClaim().getCluster();
  return named != 0 && named != mandate_.cluster;
}

bool Election::has_lost(const std::string& disk, wire::DiskReport::Reader report) const {
  const wire::Claim::Reader claim = report.getClaim();
  return claim.getEpoch() >= mandate_.epoch && claim.getManager() != mandate_.incarnation &&
         !roster_.has_outlandish_epoch(disk);
}

void Election::write_known_ids(wire::Claim::Builder claim) const {
  std::vector<uint64_t> ids = former_managers_;
  ids.push_back(mandate_.incarnation);
  for (const auto& [name, title] : catalog_.by_name() | std::views::take(kKnownTitlesPerClaim))
    ids.push_back(raw(title->id));
  claim.setKnownIds(kj::arrayPtr(ids.data(), ids.size()));
}

}  // namespace nadcast
