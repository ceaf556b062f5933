#include "filemanager/membership/map_service.hpp"

#include <fmt/core.h>

#include "filemanager/membership/map_changes.hpp"
#include "filemanager/membership/voters.hpp"
#include "filemanager/placement.hpp"

namespace nadcast {
namespace {

using Standing = wire::Status::Actor::Standing;

constexpr size_t kMostWaiting = 64;  // Others repeat their calls.

// Long enough that a node which is only being restarted does not come back as a new one.
constexpr int kDownTimesUntilDropped = 5;

}  // namespace

void MapService::on_call(const Caller& caller, wire::ChangeMap::Reader change) {
  Result<ClusterMap> next =
      with_change(caller.name, change, parts_.settings, parts_.roster, parts_.ports.name());
  if (!next) return caller.answer(parts_.ports, fail(next.error()));
  if (*next != map()) {
    if (const Result<> may = check_can_change(); !may) return caller.answer(parts_.ports, may);
    note_changes(*next);
    parts_.keeper.change(std::move(*next));
  }
  if (waiting_.size() < kMostWaiting) waiting_.insert(caller);
  answer_if_committed();
}

Result<> MapService::check_can_change() const {
  if (const Roster::Member* old = parts_.roster.member_without_map())
    return fail(Cause::CONFLICT, old->name + " runs an earlier release; upgrade it first");
  if (!parts_.keeper.is_being_founded() && !parts_.roster.are_most_voters_up())
    return fail(Cause::UNAVAILABLE, "a change of the map needs most disks to be up");
  return {};
}

void MapService::answer_if_committed() {
  if (waiting_.empty() || !parts_.keeper.is_committed()) return;
  Message message;
  map().write_to(message->initMap());
  for (const Caller& caller : std::exchange(waiting_, {})) caller.answer(parts_.ports, message);
}

void MapService::tick() {
  if (!check_can_change()) return;
  ClusterMap next = map();
  for (const auto& [cluster, its_map] : parts_.peers.maps()) {
    if (cluster != next.cluster && !next.managers_of(cluster).empty()) next.learn_from(its_map);
  }
  if (!next.find_node(parts_.ports.name())) return;  // That map is from before it joined.
  if (!parts_.keeper.is_being_founded() && parts_.keeper.is_committed()) {
    take_back_in(next);
    give_up_on_silent(next);
    drop_retired(next);
    change_a_voter(next);
    note_files_of_standbys(next);
  }
  if (next == map()) return;
  note_changes(next);
  parts_.keeper.change(std::move(next));
}

Standing MapService::standing_of(const Roster::Member& member) const {
  if (member.is_retired)
    return member.is_voter || parts_.is_in_use(member) ? Standing::RETIRING : Standing::RETIRED;
  if (member.is_out) return Standing::OUT;
  const bool is_to_vote = member.is_disk() && !member.is_voter &&
                          (parts_.roster.voters() < kFewestVoters ||
                           (parts_.catalog.copies().keeps_whole(member.name) &&
                            !parts_.catalog.copies().is_whole_on(member.name)));
  return is_to_vote ? Standing::JOINING : Standing::IN;
}

void MapService::take_back_in(ClusterMap& next) const {
  std::erase_if(next.out, [&](const std::string& actor) {
    return actor == parts_.ports.name() || parts_.roster.is_up(actor);
  });
}

// Many disks that vanish together are more likely cut off than dead, and to rebuild them all would
// fill the rest.
void MapService::give_up_on_silent(ClusterMap& next) const {
  const ManagerSettings& settings = parts_.settings;
  if (settings.rebuild_after_s == 0) return;
  const Duration patience = std::max(from_seconds(settings.rebuild_after_s), settings.down_after());
  size_t disks = 0;
  size_t silent_disks = 0;
  std::vector<const Roster::Member*> overdue;
  for (const auto& [name, member] : parts_.roster.members()) {
    if (member.is_leaving()) continue;
    disks += member.is_disk() ? 1 : 0;
    silent_disks += member.is_disk() && !parts_.roster.is_alive(name) ? 1 : 0;
    if (parts_.roster.silence_of(member) > patience) overdue.push_back(&member);
  }
  if (silent_disks > std::max<size_t>(settings.parity_shards, disks / 4)) return;
  for (const Roster::Member* member : overdue) {
    next.out.push_back(member->name);
    // There would be nowhere to rebuild it, so only its return can help.
    if (member->is_disk() && !check_layouts(settings, next)) next.out.pop_back();
  }
}

// One that is in the file stays, as retired, until it is taken out of the file.
void MapService::drop_retired(ClusterMap& next) const {
  const auto is_gone = [&](const std::string& actor) {
    const Roster::Member* member = parts_.roster.find(actor);
    return member && standing_of(*member) == Standing::RETIRED &&
           parts_.roster.silence_of(*member) >
               kDownTimesUntilDropped * parts_.settings.down_after();
  };
  for (const NodeConfig& node : parts_.settings.map.own().nodes) {
    if ((next.is_first() || node.role != NodeRole::kGateway) &&
        std::ranges::all_of(node.actors(), is_gone) &&
        std::ranges::count(next.file_nodes, node.name, &NodeConfig::name) == 0)
      next.drop(node.name);
  }
}

// A disk gets the whole catalog before it votes, and gives it up once it is known not to.
void MapService::change_a_voter(ClusterMap& next) const {
  const std::vector<std::string> chosen = choose_voters(parts_.settings, parts_.roster);
  for (const std::string& disk : parts_.roster.disks()) {
    parts_.roster.is_voter(disk) || std::ranges::count(chosen, disk) > 0
        ? parts_.catalog.copies().keep_whole_on(disk)
        : parts_.catalog.copies().keep_own_on(disk);
  }
  // Each voter's lease costs two messages a heartbeat, which the mode `ring` is to save.
  const bool wants_few = parts_.settings.uses_ring() && parts_.settings.map.has_standbys();
  next.voters = step_toward(chosen, map(), parts_.roster, parts_.catalog, wants_few);
}

// So that a standby does not take the file that it has always had for a new one.
void MapService::note_files_of_standbys(ClusterMap& next) const {
  if (!map().version.is_stored()) return;
  for (const std::string& manager : next.managers_of(next.cluster)) {
    const Roster::Member* member = parts_.roster.find(manager);
    const uint64_t digest = member && member->identity ? (*member->identity)->getFileDigest() : 0;
    // An edit that another has applied is no news either, and its undoing will be.
    if (digest != 0 && (digest == next.file_digest() || !next.files_seen.contains(manager)))
      next.files_seen[manager] = digest;
  }
}

void MapService::note_changes(const ClusterMap& next) {
  const auto note = [&](const std::string& subject, std::string_view what, bool warns = false) {
    parts_.journal.note({"map", subject, fmt::format("{} {}", subject, what), warns});
  };
  for (const NodeConfig& node : next.only_cluster(next.cluster).nodes) {
    const NodeConfig* before = map().find_node(node.name);
    if (!before) note(node.name, fmt::format("has joined, with the role {}", name_of(node.role)));
    if (before && before->control != node.control)
      note(node.name, "has moved to " + node.control.text());
    for (const std::string& actor : node.actors()) {
      if (next.is_retired(actor) != map().is_retired(actor))
        note(actor, next.is_retired(actor) ? "is being retired" : "is to stay after all");
      if (next.is_out(actor) == map().is_out(actor)) continue;
      next.is_out(actor)
          ? note(actor,
                 node.disks.empty() ? "is out"
                                    : "is out, and its shards will be rebuilt on other disks",
                 true)
          : note(actor, "is in again");
    }
  }
  for (const NodeConfig& node : parts_.settings.map.own().nodes) {
    if (!next.find_node(node.name)) note(node.name, "has left the map");
  }
  for (const std::string& cluster : next.dropped_clusters) {
    if (std::ranges::count(map().dropped_clusters, cluster) == 0)
      note(cluster, "is retired, and the titles that only it had are given up", true);
  }
}

}  // namespace nadcast
