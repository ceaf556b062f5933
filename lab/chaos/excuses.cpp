#include "lab/chaos/excuses.hpp"

#include "lab/chaos/audit.hpp"

namespace nadcast::chaos {
namespace {

// How long a viewer may take to get a new stream and a lead, after an outage beyond the promises.
constexpr Duration kRecoveryTime = 15s;
// For a viewer who has hindered itself to fetch its next segment.
constexpr Duration kOwnRecoveryTime = 3s;
// How long the file manager takes to see which disks are down, and the gateway to hear of it.
constexpr Duration kSettlingTime = 2 * Conditions::kRejoinTime;

// Whether it had no stream, for want of the file manager.
bool lacked_manager(const Trial& trial, const ViewerHistory& viewer, Period period) {
  const Conditions& conditions = trial.conditions;
  // Back through the outage, and those just before it, to when streams were last being admitted.
  Time since = period.from;
  while (since > viewer.arrived &&
         conditions.manager_is_away({since - Conditions::kRejoinTime, since}))
    since -= Conditions::kRejoinTime;
  const Period outage{since, period.until};
  const auto asked_in_vain = [&](Time asked) {
    // The node learns of it with the player's next request.
    const Period asking{asked, asked + trial.plan.shape.segment_time + Conditions::kRejoinTime};
    return asking.overlaps(outage) && conditions.manager_is_away(asking);
  };
  return std::ranges::any_of(viewer.restarts, asked_in_vain) ||
         conditions.is_away(viewer.node, outage) || conditions.beyond_r(outage, viewer.node) ||
         conditions.streams_are_troubled(outage);
}

// Whether a ticket of its own had to wait for room, after it had given up its stream or a fault had
// taken that.
bool lacked_contingency(const Trial& trial, const ViewerHistory& viewer, Period period) {
  const Duration round_trip = 2 * trial.conditions.delay_in(period);
  const auto is_excuse = [&](Period wait) {
    const Period before{wait.from - kRecoveryTime, wait.from};
    const auto led_to_it = [&](Time restart) { return before.overlaps({restart, restart}); };
    return wait.overlaps(period) && (std::ranges::any_of(viewer.restarts, led_to_it) ||
                                     !trial.conditions.is_undisturbed(before));
  };
  return !trial.plan.is_roomy() &&
         std::ranges::any_of(trial.tickets.waits_of(viewer.number, trial.now(), round_trip),
                             is_excuse);
}

// The new node has to read again what the old one held, and the headroom is booked only for parity.
bool moved_without_headroom(const Trial& trial, const ViewerHistory& viewer, Period period) {
  const auto is_impaired = [&](const std::string& disk) {
    return trial.conditions.is_impaired(disk, {*viewer.moved, period.until});
  };
  return viewer.moved && *viewer.moved >= period.from && !trial.plan.is_roomy() &&
         std::ranges::any_of(disks_of(trial.cluster.whole()), is_impaired);
}

// What the old node held has to cross the new one's link, well ahead of playing time.
bool moved_to_full_link(const Trial& trial, const ViewerHistory& viewer, Period period) {
  constexpr uint32_t kRoomToCatchUp = 3;
  return viewer.moved >= period.from && trial.plan.cluster.link_mb_per_s > 0 &&
         trial.tickets.least_room(viewer.number, *viewer.moved) < kRoomToCatchUp;
}

// Its viewers see nothing new while it cannot be written or entered.
bool recording_was_held_up(const Trial& trial, const Library& library) {
  const Period ever{Time(), trial.now()};
  const Conditions& conditions = trial.conditions;
  return library.has_recording_failed() || conditions.manager_is_away(ever) ||
         conditions.is_any_away(NodeRole::kNetwork, ever) || conditions.beyond_r(ever) ||
         conditions.network_is_troubled(ever);
}

}  // namespace

std::string_view excuse_for_stall(Trial& trial, const Library& library, const ViewerHistory& viewer,
                                  Time began) {
  const Conditions& conditions = trial.conditions;
  const Period lately{began - kRecoveryTime, began};
  if (trial.plan.weather == Weather::kCalm && trial.plan.faults.empty()) return "";
  if (viewer.unruly >= began - kOwnRecoveryTime) return "own_fault";
  if (conditions.is_away(viewer.node, lately) || viewer.held_up >= lately.from) return "node_away";
  if (conditions.beyond_r(lately, viewer.node)) return "beyond_r";
  if (conditions.streams_are_troubled(lately)) return "network_troubled";
  if (lacked_manager(trial, viewer, lately)) return "no_file_manager";
  if (viewer.title == kRecordingName) {
    if (recording_was_held_up(trial, library)) return "recording_held_up";
  } else if (!library.was_kept(viewer.title, {viewer.arrived, trial.now()})) {
    return "title_removed";
  }
  if (moved_without_headroom(trial, viewer, lately)) return "moved_without_headroom";
  if (moved_to_full_link(trial, viewer, lately)) return "moved_to_limited_link";
  return lacked_contingency(trial, viewer, lately) ? "no_contingency" : "";
}

bool was_owed_admission(Trial& trial, const Library& library, const ViewerHistory& viewer) {
  const Conditions& conditions = trial.conditions;
  const Period period{viewer.arrived - kSettlingTime, trial.now()};
  if (!(trial.plan.has_room_for_all() || trial.plan.has_careless_client) ||
      !library.was_kept(viewer.title, {viewer.arrived, trial.now()}) ||
      conditions.network_is_troubled(period) || conditions.manager_is_away(period) ||
      conditions.is_any_away(NodeRole::kNetwork, period) ||
      conditions.is_any_away(NodeRole::kGateway, period))
    return false;
  if (!conditions.beyond_r(period)) return true;

  ActorSet impaired;
  const std::vector<std::string> disks = disks_of(trial.cluster.whole());
  for (const std::string& disk : disks) {
    if (conditions.is_impaired(disk, period)) impaired.insert(disk);
  }
  return trial.cluster.whole().clusters().size() == 1 && 2 * impaired.size() < disks.size() &&
         is_all_readable_without(trial.cluster, impaired);
}

}  // namespace nadcast::chaos
