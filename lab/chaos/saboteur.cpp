#include "lab/chaos/saboteur.hpp"

#include "actors/faults/corruption.hpp"
#include "actors/faults/fault_json.hpp"
#include "lab/chaos/audit.hpp"

namespace nadcast::chaos {
namespace {

using enum FaultKind;
using Reply = ClusterClient::Reply;

constexpr Duration kAdmissionLimit = 2s;
constexpr Duration kFailoverLimit = 3s;
constexpr Duration kAskAgainAfter = 500ms;
constexpr int kRoundTripsToResume = 8;
constexpr Duration kProbePeriod = 100ms;
constexpr Duration kRepairCheckPeriod = 2s;

}  // namespace

Saboteur::Saboteur(Trial& trial) : trial_(trial) {
  trial.cluster.host().tap_failures(
      [this](const std::string& actor, const std::runtime_error& error) {
        on_failure(actor, error);
      });
  trial.cluster.host().tap_triggers([this](const Fault& fault) {
    trial_.note("FAULT", describe(fault));
    trial_.conditions.on_fault(fault, trial_.now());
    trial_.reach("fault_triggered");
    on_struck(fault);
  });
}

void Saboteur::start() {
  for (const FaultStep& step : trial_.plan.faults)
    trial_.at(step.at, [this, &step] { strike(step.fault); });
  for (const Retirement& retirement : trial_.plan.retirements)
    trial_.at(retirement.at, [this, &retirement] { retire(retirement); });
  for (const MapChange& change : trial_.plan.changes)
    trial_.at(change.at, [this, &change] { ask_for(change); });
  watch_repairs();
}

// How soon a disk is sound again is up to the cluster, so the plan cannot know this.
bool Saboteur::exceeds_parity(const Fault& fault) const {
  const Config& config = trial_.cluster.whole();
  if (destroys(fault)) {
    ActorSet destroyed = trial_.conditions.destroyed_disks();
    destroyed.merge(targets_of(fault, config));
    if (destroyed.size() > config.parity_shards) return true;
    // On a troubled network a recording may have gone on without any R of its disks.
    if (std::ranges::count(trial_.plan.errands, Errand::Kind::kRecord, &Errand::kind) > 0 &&
        trial_.conditions.network_is_troubled({Time(), trial_.now()}) &&
        !is_all_readable_without(trial_.cluster, destroyed))
      return true;
  }
  if (trial_.plan.weather != Weather::kDisks && trial_.plan.weather != Weather::kControl &&
      trial_.plan.weather != Weather::kLinks)
    return false;
  Conditions then = trial_.conditions;
  then.on_fault(fault, trial_.now());
  return then.beyond_r({trial_.now(), trial_.now()});
}

void Saboteur::strike(const Fault& fault) {
  if (!fault.after.empty()) return arm(fault);
  // A disk that was wiped while it was dead has nothing to corrupt.
  const auto has_no_index = [&](const std::string& disk) {
    return !indexed_shards(trial_.cluster.host().device(disk));
  };
  if ((fault.kind == kCorrupt || fault.kind == kCorruptIndex) &&
      std::ranges::any_of(targets_of(fault, trial_.cluster.whole()), has_no_index)) {
    return trial_.count("faults_skipped");
  }
  if (exceeds_parity(fault)) {
    trial_.count("faults_skipped");
    return trial_.note("chaos", "skips, as more than R disks would be out: " + describe(fault));
  }
  trial_.inject(fault);
  on_struck(fault);
}

// It may strike late or never, and the storm has to end all the same.
void Saboteur::arm(const Fault& fault) {
  trial_.note("chaos", "waits to " + describe(fault));
  if (const Result<> armed = trial_.cluster.inject(fault); !armed)
    throw std::logic_error(armed.error().reason);
  trial_.at(kStorm, [this, targets = fault.targets] { trial_.inject({kHeal, targets}); });
}

void Saboteur::on_struck(const Fault& fault) {
  trial_.count("faults_injected");
  if (destroys(fault)) last_destruction_ = trial_.now();

  const ActorSet targets = targets_of(fault, trial_.cluster.whole());
  const Config& config = trial_.plan.cluster;
  const auto is_manager = [&](const std::string& actor) {
    return trial_.cluster.whole().node_of(actor)->role == NodeRole::kFileManager;
  };
  if ((fault.kind == kKill || fault.kind == kRestart) &&
      (std::ranges::any_of(targets, is_manager) || targets.contains("gateway"))) {
    trial_.cluster.after(fault.lasts.value_or(0us),
                         [this] { time_admission({trial_.now(), kAdmissionLimit}); });
  }
  const bool is_lost = fault.kind == kKill || fault.kind == kFreeze ||
                       (fault.kind == kPartition && fault.peers.empty() && fault.messages.empty());
  const std::vector<std::string> managers = config.managers_of(config.clusters().front());
  if (is_lost && targets.size() == 1 && managers.size() > 1 &&
      std::ranges::count(managers, *targets.begin()) > 0)
    time_admission({trial_.now(), kFailoverLimit, *targets.begin()});
}

void Saboteur::ask_for(const MapChange& change) {
  const bool joins = change.kind == MapChange::Kind::kJoin;
  open_changes_.try_emplace(change.name, "no answer");
  const auto on_reply = [this, &change, joins](const Reply& reply) {
    trial_.check_clarity(reply);
    if (!reply.ok()) {
      open_changes_[change.name] = reply.problem();
      return trial_.cluster.after(kAskAgainAfter, [this, &change] { ask_for(change); });
    }
    open_changes_.erase(change.name);
    trial_.note("chaos", change.name + (joins ? " joins" : " is retired"));
    trial_.count(joins ? "joins" : "retirements");
  };
  joins ? trial_.cluster.join(change.name, on_reply)
        : trial_.cluster.retire({change.name}, false, on_reply);
}

void Saboteur::retire(const Retirement& retirement) {
  trial_.note("chaos", "restarts the file manager with retire=" + shown(retirement.disks));
  trial_.count("retirements");
  trial_.conditions.on_fault({kRestart, nodes_of(trial_.plan.cluster, NodeRole::kFileManager)},
                             trial_.now());
  if (const Result<> changed = trial_.cluster.set_retired(retirement.disks); !changed)
    throw std::logic_error(changed.error().reason);
}

// The cluster's word is not enough, as it does not know of corruption that nobody has read.
void Saboteur::watch_repairs() {
  trial_.cluster.after(kRepairCheckPeriod, [this] { watch_repairs(); });
  const ActorSet destroyed = trial_.conditions.destroyed_disks();
  if (destroyed.empty() || trial_.now() < last_destruction_ + kRepairCheckPeriod) return;
  if (!flaw_in_shards(trial_.cluster).empty()) return;
  for (const std::string& disk : destroyed) {
    trial_.note("chaos", disk + " has been repaired");
    trial_.conditions.on_repaired(disk, trial_.now());
  }
}

void Saboteur::on_failure(const std::string& actor, const std::runtime_error& error) {
  trial_.note(actor, std::string("fails: ") + error.what());
  const ActiveFaults& faults = trial_.cluster.host().faults();
  const bool was_fenced = dynamic_cast<const Fenced*>(&error) != nullptr &&
                          trial_.conditions.may_meet_rival(trial_.now());
  if (was_fenced) trial_.reach("manager_fenced");
  if (!was_fenced && !faults.holds(kIoErrors, actor) && !faults.holds(kFull, actor))
    trial_.violate(Checker::kCrashes, "{} failed: {}", actor, error.what());
  trial_.conditions.on_fault({.kind = kKill, .targets = {actor}, .lasts = SimHost::kRestartDelay},
                             trial_.now());
}

void Saboteur::time_admission(const Outage& outage) {
  probe_admission(outage);
  judge_admission(outage);
}

Time Saboteur::deadline_of(const Outage& outage) const {
  return outage.since + outage.limit +
         kRoundTripsToResume * 2 * trial_.conditions.delay_in({outage.since, trial_.now()});
}

// On a cluster that may be full a newcomer may rightly wait, so there it only has to be looked up.
void Saboteur::probe_admission(const Outage& outage) {
  const std::string& title = trial_.plan.titles.front();
  const std::string target =
      trial_.plan.has_room_for_all() ? "/watch/" + title + ".m3u8" : "/api/titles/" + title;
  last_refusal_ = "no answer";
  trial_.cluster.send({"GET", target}, {}, [this, outage](const Reply& reply) {
    if (reply.ok()) {
      last_admitted_ = std::max(last_admitted_, outage.since);
    } else if (trial_.now() < deadline_of(outage)) {
      last_refusal_ = reply.problem();
      trial_.cluster.after(kProbePeriod, [this, outage] { probe_admission(outage); });
    }
  });
}

void Saboteur::judge_admission(const Outage& outage) {
  // A delay that begins meanwhile moves the limit.
  if (const Duration left = deadline_of(outage) - trial_.now(); left > 0us)
    return trial_.cluster.after(left, [this, outage] { judge_admission(outage); });
  const Conditions& conditions = trial_.conditions;
  const Config& config = trial_.cluster.whole();
  const bool is_failover = !outage.lost_manager.empty();
  const Period since{outage.since + 1us, trial_.now()};
  const Period lately{outage.since - Conditions::kRejoinTime, trial_.now()};
  const auto can_serve = [&](const std::string& node) {
    return conditions.can_serve(node, lately);
  };
  const auto is_fit = [&](const std::string& manager) {
    return manager == outage.lost_manager ||
           (!conditions.is_away(manager, is_failover ? lately : since) &&
            !config.is_retired(manager));
  };
  if (conditions.is_away("gateway", since) ||
      !std::ranges::all_of(nodes_of(config, NodeRole::kFileManager), is_fit) ||
      !std::ranges::all_of(nodes_of(config, NodeRole::kNetwork), can_serve)) {
    return;
  }
  trial_.count(is_failover ? "failovers_timed" : "restarts_timed");
  if (last_admitted_ >= outage.since) return;
  trial_.violate(Checker::kAdmission, "nobody was admitted within {} s of the {} at {:.3f} s: {}",
                 outage.limit / 1s, is_failover ? "loss of " + outage.lost_manager : "restart",
                 trial_.seconds_at(outage.since), last_refusal_);
}

}  // namespace nadcast::chaos
