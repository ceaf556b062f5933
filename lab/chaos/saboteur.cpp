#include "lab/chaos/saboteur.hpp"

#include "actors/faults/corruption.hpp"
#include "actors/faults/fault_json.hpp"
#include "lab/chaos/audit.hpp"

namespace nadcast::chaos {
namespace {

using enum FaultKind;
using Reply = ClusterClient::Reply;

constexpr Duration kAdmissionLimit = 2s;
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
  watch_repairs();
}

// How soon a disk is sound again is up to the cluster, so the plan cannot know this.
bool Saboteur::exceeds_parity(const Fault& fault) const {
  const Config& config = trial_.plan.cluster;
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
      std::ranges::any_of(targets_of(fault, trial_.plan.cluster), has_no_index)) {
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

  const ActorSet targets = targets_of(fault, trial_.plan.cluster);
  if ((fault.kind == kKill || fault.kind == kRestart) &&
      (std::ranges::any_of(
           targets, [](const std::string& actor) { return actor.ends_with("filemanager"); }) ||
       targets.contains("gateway"))) {
    trial_.cluster.after(fault.lasts.value_or(0us), [this] {
      probe_admission(trial_.now());
      judge_admission(trial_.now());
    });
  }
}

void Saboteur::retire(const Retirement& retirement) {
  trial_.note("chaos", "restarts the file manager with retire=" + shown(retirement.disks));
  trial_.count("retirements");
  trial_.conditions.on_fault({kRestart, {"filemanager"}}, trial_.now());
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

Duration Saboteur::admission_limit(Time restarted) const {
  return kAdmissionLimit +
         kRoundTripsToResume * 2 * trial_.conditions.delay_in({restarted, trial_.now()});
}

// On a cluster that may be full a newcomer may rightly wait, so there it only has to be looked up.
void Saboteur::probe_admission(Time restarted) {
  const std::string& title = trial_.plan.titles.front();
  const std::string target =
      trial_.plan.is_roomy() ? "/watch/" + title + ".m3u8" : "/api/titles/" + title;
  last_refusal_ = "no answer";
  trial_.cluster.send({"GET", target}, {}, [this, restarted](const Reply& reply) {
    if (reply.ok()) {
      last_admitted_ = std::max(last_admitted_, restarted);
    } else if (trial_.now() < restarted + admission_limit(restarted)) {
      last_refusal_ = reply.problem();
      trial_.cluster.after(kProbePeriod, [this, restarted] { probe_admission(restarted); });
    }
  });
}

void Saboteur::judge_admission(Time restarted) {
  // A delay that begins meanwhile moves the limit.
  if (const Duration left = restarted + admission_limit(restarted) - trial_.now(); left > 0us)
    return trial_.cluster.after(left, [this, restarted] { judge_admission(restarted); });
  const Conditions& conditions = trial_.conditions;
  const Period since{restarted + 1us, trial_.now()};
  const Period lately{restarted - Conditions::kRejoinTime, trial_.now()};
  const auto can_serve = [&](const std::string& node) {
    return conditions.can_serve(node, lately);
  };
  if (conditions.manager_is_away(since) || conditions.is_away("gateway", since) ||
      !std::ranges::all_of(nodes_of(trial_.plan.cluster, NodeRole::kNetwork), can_serve)) {
    return;
  }
  trial_.count("restarts_timed");
  if (last_admitted_ >= restarted) return;
  trial_.violate(Checker::kAdmission,
                 "nobody was admitted within 2 s of the restart at {:.3f} s: {}",
                 trial_.seconds_at(restarted), last_refusal_);
}

}  // namespace nadcast::chaos
