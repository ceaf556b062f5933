// One seed's run as its users and checkers share it: the cluster, its troubles, and the findings.
#pragma once

#include <fmt/core.h>

#include "actors/faults/dice.hpp"
#include "lab/chaos/conditions.hpp"
#include "lab/chaos/plan.hpp"
#include "lab/chaos/ticket_watch.hpp"
#include "lab/sim_cluster.hpp"

namespace nadcast::chaos {

// docs/faults.md says what each watches, and when.
enum class Checker {
  kStalls,
  kBytes,
  kErrors,
  kDurability,
  kRemoval,
  kLedger,
  kLeaks,
  kAdmission,
  kService,
  kHealing,
  kCrashes,
  kManagers,
};

std::string_view name_of(Checker checker);

struct Violation {
  Checker checker{};
  Duration at{};
  std::string what;
};

struct Findings {
  // Of each checker, only this many violations are kept in words.
  static constexpr size_t kMostDetails = 5;

  std::map<Checker, size_t> counts;
  std::vector<Violation> details;

  // What happened, by name: the proof that a clean run was not an idle one.
  std::map<std::string, uint64_t> figures{{"faults_injected", 0}};
  std::map<std::string, uint64_t> excused_stalls;  // By the excuse.
  std::map<std::string, uint64_t> rare_states;
};

using Log = std::function<void(Duration at, std::string_view who, std::string_view line)>;

class Trial {
 public:
  // `plan` must outlive it. `log` may be empty.
  Trial(const Plan& its_plan, Log log);

  Time now() const { return cluster.now(); }

  // The plan's times count from here.
  void begin() { began_ = now(); }
  void at(Duration time, Task task) { cluster.after(began_ + time - now(), std::move(task)); }
  double seconds_at(Time time) const { return seconds(time - began_); }

  // Enters the fault in `conditions` too.
  void inject(const Fault& fault);

  void note(std::string_view who, std::string_view line) const;
  void count(const std::string& figure, uint64_t amount = 1) { findings.figures[figure] += amount; }
  // One of kRareStates.
  void reach(const std::string& state) { ++findings.rare_states[state]; }

  template <class... Args>
  void violate(Checker checker, fmt::format_string<Args...> format, Args&&... args) {
    add_violation(checker, fmt::format(format, std::forward<Args>(args)...));
  }

  // A refusal must be one that the API documents, and say why. Any reply may be shown to this.
  void check_clarity(const ClusterClient::Reply& reply);

  const Plan& plan;
  SimCluster cluster;
  Conditions conditions{cluster.whole()};
  TicketWatch tickets;
  Dice dice;
  Findings findings;

 private:
  void add_violation(Checker checker, std::string what);

  Log log_;
  Time began_{};
};

}  // namespace nadcast::chaos
