// Carries out the plan's faults and changes of the map, and watches how the processes take them.
#pragma once

#include "lab/chaos/trial.hpp"

namespace nadcast::chaos {

class Saboteur {
 public:
  explicit Saboteur(Trial& trial);

  // Schedules all of them. The trial has begun.
  void start();
  // Those that have been asked for and are yet to be made, by name, with the last refusal.
  const std::map<std::string, std::string>& open_changes() const { return open_changes_; }

 private:
  // A restart, or the loss of a file manager that has a standby.
  struct Outage {
    Time since;
    Duration limit;
    std::string lost_manager;
  };

  bool exceeds_parity(const Fault& fault) const;
  void strike(const Fault& fault);
  void arm(const Fault& fault);
  void on_struck(const Fault& fault);
  void retire(const Retirement& retirement);
  void watch_repairs();
  void on_failure(const std::string& actor, const std::runtime_error& error);
  void ask_for(const MapChange& change);
  void time_admission(const Outage& outage);
  Time deadline_of(const Outage& outage) const;
  void probe_admission(const Outage& outage);
  void judge_admission(const Outage& outage);

  Trial& trial_;
  Time last_destruction_{};
  Time last_admitted_{};  // The latest restart after which a probe has got through.
  std::string last_refusal_;
  std::map<std::string, std::string> open_changes_;
};

}  // namespace nadcast::chaos
