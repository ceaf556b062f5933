#include "lab/chaos/chaos.hpp"

#include <list>

#include "lab/chaos/audit.hpp"
#include "lab/chaos/manager_watch.hpp"
#include "lab/chaos/rare_states.hpp"
#include "lab/chaos/saboteur.hpp"
#include "lab/chaos/viewer.hpp"
#include "lab/trace/linking.hpp"

namespace nadcast::chaos {
namespace {

// This covers the last viewer's pauses and stay, and the API's longest timeout.
constexpr Duration kLastUserLimit = 5min;

// A viewer who stalls has often been waiting for a stream.
void note_tickets(const Trial& trial, const SentMessage& sent) {
  capnp::FlatArrayMessageReader reader(as_words(sent.packet.envelope));
  const auto message = reader.getRoot<wire::Envelope>();
  if (message.isRequestStream()) {
    const auto request = message.getRequestStream();
    trial.note(sent.from,
               fmt::format("ticket {:016x} of {:016x} asks for unit {}{}{}", request.getTicket(),
                           request.getViewer(), request.getFirstUnit(),
                           request.getReturning() ? ", returning" : "",
                           request.getReplaces() == 0
                               ? ""
                               : fmt::format(", in place of {:016x}", request.getReplaces())));
  } else if (message.isStreamAdmitted()) {
    const auto admitted = message.getStreamAdmitted();
    const auto schedule = admitted.getSchedule();
    trial.note(sent.from,
               fmt::format("ticket {:016x} has stream {:016x} from unit {}{}", admitted.getTicket(),
                           schedule.getStream(), schedule.getFirstUnit(),
                           admitted.getJumpRefused() ? ", and may not jump" : ""));
  }
}

class Run {
 public:
  Run(const Plan& plan, const Log& log, const PlantedBug& bug) : trial_(plan, log), bug_(bug) {
    trial_.cluster.host().tap([this, logs = bool(log)](const SentMessage& sent) {
      if (bug_.tap && !bug_.tap(sent)) return false;
      if (logs) note_tickets(trial_, sent);
      note_rare_states(trial_, sent);
      ledgers_.on_message(sent);
      managers_.on_message(sent);
      trial_.tickets.on_message(sent);
      return true;
    });
  }

  Findings findings(const Tracing& tracing) && {
    Time began{};
    try {
      if (store_titles()) {
        began = trial_.now();
        trial_.cluster.host().tracer().start(tracing.filter.counted_from(began));
        storm_and_recover();
      }
    } catch (const std::exception& error) {
      trial_.violate(Checker::kCrashes, "the simulation threw: {}", error.what());
    }
    Trace trace = trial_.cluster.end_trace();
    note_rare_states(trial_, trace);
    count_from(trace, began);
    if (tracing.on_trace) tracing.on_trace(std::move(trace));
    return std::move(trial_.findings);
  }

 private:
  bool store_titles() {
    if (trial_.cluster.await_health("ok")) {
      for (const std::string& title : trial_.plan.titles) {
        library_.run({.kind = Errand::Kind::kPut, .title = title});
        await_users();
      }
    }
    if (library_.kept().size() == trial_.plan.titles.size() && library_.learn_index()) return true;
    trial_.violate(Checker::kService, "before any fault, the titles could not be stored");
    return false;
  }

  void storm_and_recover() {
    trial_.begin();
    if (bug_.at_start) bug_.at_start(trial_, library_);
    saboteur_.start();
    for (const ViewerPlan& viewer : trial_.plan.viewers) {
      trial_.at(viewer.at, [this, &viewer] {
        viewers_.emplace_back(trial_, library_, viewer, viewers_.size());
      });
    }
    for (const Errand& errand : trial_.plan.errands)
      trial_.at(errand.at, [this, &errand] { library_.run(errand); });
    trial_.cluster.run_for(kStorm);
    trial_.note("chaos", "all faults have ended");

    await_users();
    for (Viewer& viewer : viewers_) viewer.dismiss();
    for (const std::string& open : library_.errands_under_way())
      trial_.violate(Checker::kErrors, "{} never got an answer", open);
    for (const auto& [name, refusal] : saboteur_.open_changes())
      trial_.violate(Checker::kService, "the map was never changed for {}: {}", name, refusal);
    trial_.note("chaos", "the users have gone");

    const bool healed = await_convergence(trial_, ledgers_);
    library_.run({.kind = Errand::Kind::kList});
    await_users();
    if (!healed) return;
    library_.check_failed_recording();
    const auto storm_figures = trial_.findings.figures;
    prove_titles(trial_, library_);
    trial_.findings.figures = storm_figures;
  }

  void await_users() {
    const Time limit = trial_.now() + kLastUserLimit;
    while (trial_.now() < limit &&
           (!library_.errands_under_way().empty() || !saboteur_.open_changes().empty() ||
            !std::ranges::all_of(viewers_, &Viewer::is_gone))) {
      trial_.cluster.run_for(100ms);
    }
  }

  Trial trial_;
  const PlantedBug& bug_;
  Library library_{trial_};
  LedgerWatch ledgers_{trial_};
  ManagerWatch managers_{trial_};
  Saboteur saboteur_{trial_};
  std::list<Viewer> viewers_;
};

}  // namespace

Findings run_plan(const Plan& plan, const Log& log, const PlantedBug& bug, const Tracing& tracing) {
  return Run(plan, log, bug).findings(tracing);
}

}  // namespace nadcast::chaos
