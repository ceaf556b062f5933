#include "filemanager/status.hpp"

#include <fmt/format.h>

#include "config/version.hpp"

namespace nadcast {
namespace {

void write_identity(wire::Status::Actor::Builder actor, const Roster::Member& member,
                    const ManagerSettings& settings, uint64_t file_digest) {
  if (!member.identity) return;
  const KnownMap& map = settings.map;
  const wire::Heartbeat::Identity::Reader identity = **member.identity;
  actor.setVersion(identity.getVersion());
  actor.setHasOtherFile(identity.getFileDigest() != 0 && !map.all().file_nodes.empty() &&
                        identity.getFileDigest() != file_digest);
  const Endpoint listens{identity.getHost(), identity.getPort()};
  const Endpoint& mapped = map.all().node_of(member.name)->control;
  if (identity.getSettingsDigest() != map.origin().settings_digest) {
    actor.setProblem(member.name +
                     " has another round_ms, unit_kb, source or link_slots than the file manager");
  } else if (settings.uses_ring() && member.is_disk() && member.feature_level < kRingLevel) {
    actor.setProblem(member.name + " is of a release that lacks \"coordination\": \"ring\"");
  } else if (!actor.getUp() && listens != mapped && !listens.is_wildcard()) {
    actor.setProblem(fmt::format("{} listens at {}, but the map has it at {}", member.name,
                                 listens.text(), mapped.text()));
  }
}

}  // namespace

std::string problem_of(const ManagerSettings& settings, const Roster& roster, Survey& survey,
                       bool is_open) {
  const size_t disks = roster.voters();
  const size_t down = disks - roster.voters_among(roster.disks_up());
  if (disks == 0) {
    return fmt::format("the cluster is new, and needs {} disks to join it",
                       settings.data_shards + settings.parity_shards);
  }
  if (!is_open) {
    const bool hears_most =
        roster.voters_among(roster.disks()) - roster.voters_among(roster.silent_disks()) >=
        roster.majority();
    const std::vector<std::string> blank = roster.blank_disks();
    const bool blames_blank = !blank.empty() && hears_most;
    // Those that are silent show as down, but these would seem to be up.
    std::vector<std::string> slow = roster.disks();
    std::erase_if(slow, [&](const std::string& disk) {
      return !roster.is_alive(disk) || roster.members().at(disk).joined();
    });
    const bool blames_slow = !slow.empty() && blank.empty() && hears_most;
    return fmt::format(
        "the file manager is starting, and needs {} of the {} disks{}{}", roster.majority(), disks,
        blames_slow
            ? fmt::format("; these have yet to list what they hold: {}", fmt::join(slow, ", "))
            : "",
        blames_blank
            ? fmt::format("; these are empty, so it needs more: {}", fmt::join(blank, ", "))
            : "");
  }
  const auto is_down = [&](const std::string& disk) {
    const Roster::Member& member = roster.members().at(disk);
    return !member.is_voter && !member.is_leaving() && !roster.is_up(disk);
  };
  const auto stays = [&](const std::string& disk) {
    return !roster.is_voter(disk) && !roster.members().at(disk).is_leaving();
  };
  const size_t all_down = down + std::ranges::count_if(roster.disks(), is_down);
  if (all_down > settings.parity_shards &&
      (disks - down < roster.majority() || !survey.can_serve())) {
    return fmt::format("{} of the {} disks are down", all_down,
                       disks + std::ranges::count_if(roster.disks(), stays));
  }
  return roster.network_nodes_up().empty() ? "no network node is up" : "";
}

void write_actors(wire::Status::Builder status, const ManagerState& state) {
  const auto& [own, settings, roster, catalog, maps, is_open, is_active] = state;
  const uint64_t file_digest = settings.map.all().file_digest();
  auto actors = status.initActors(count_of(roster.members()) + 1);
  const auto describe = [&](unsigned i, const std::string& name, bool up, uint32_t process_id) {
    actors[i].setName(name);
    actors[i].setUp(up);
    actors[i].setProcessId(process_id);
  };
  describe(0, own.name(), true, own.process_id());
  actors[0].setIsActive(is_active);
  actors[0].setVersion(std::string(program_version()));
  actors[0].setHasOtherFile(settings.map.has_file() &&
                            settings.map.origin().file_digest != file_digest);
  if (settings.map.all().is_retired(own.name()))
    actors[0].setStanding(wire::Status::Actor::Standing::RETIRING);
  unsigned i = 0;
  for (const auto& [name, member] : roster.members()) {
    describe(++i, name, is_open ? roster.is_up(name) : roster.is_alive(name), member.process_id);
    status.setScannedBytes(status.getScannedBytes() + member.scanned_bytes);
    status.setScanReadBytes(status.getScanReadBytes() + member.scan_read_bytes);
    actors[i].setLoad(member.other_load);
    actors[i].setStanding(maps.standing_of(member));
    actors[i].setIsVoter(member.is_voter);
    if (roster.is_alive(name)) write_identity(actors[i], member, settings, file_digest);
    if (member.memory && roster.is_alive(name)) actors[i].setMemory(**member.memory);
    if (member.report) actors[i].setDisk(**member.report);
    actors[i].setTitles(catalog.share_of(name).titles);
  }
}

}  // namespace nadcast
